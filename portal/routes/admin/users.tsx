/** The admins' pages about people. */
import { Router } from "express";
import type { VNode } from "preact";
import { addMember, listGroups, removeMember } from "../../../client/admin/groups.js";
import * as people from "../../../client/admin/people.js";
import { findUsers } from "../../../client/admin/search.js";
import type { Team } from "../../../client/admin/team.js";
import type { Group } from "../../../client/memberships.js";
import type { OwnInput } from "../../../protocol/own-operations.js";
import { field, fields, pageNumber, parameter, segment } from "../../http/form.js";
import { ConfirmPage, userPath } from "../../pages/admin-parts.js";
import { InvitePage, MintedLinkPage } from "../../pages/links.js";
import { NewUserPage, UserPage } from "../../pages/user.js";
import { UsersPage } from "../../pages/users.js";
import { mintLink } from "../../services/links.js";
import { MAX_LISTED_GROUPS, setLocked, signOut, teamFor } from "../../services/team.js";
import type { Site } from "../../site.js";
import { type Notice, noticed } from "../notices.js";
import { form, offering, page, type View, type Visit } from "../page-route.js";

/** It may resolve to the user's new name. */
type Action = (team: Team, user: string, typed: (name: string) => string | undefined) => Promise<string | void>;

const userOf = ({ request }: Visit): string => segment(request, "user");
const groupsOf = async (visit: Visit): Promise<Group[]> => (await listGroups(teamFor(visit), MAX_LISTED_GROUPS)).items;

const users: View = async (visit) => {
  const [query, number] = [parameter(visit.request, "q"), pageNumber(visit.request)];
  return (
    <UsersPage
      frame={await offering(visit, ["addPerson", "useLinks"])}
      query={query}
      page={number}
      found={await findUsers(teamFor(visit), query, number)}
    />
  );
};

const user: View = async (visit) => {
  const details = await people.showUser(teamFor(visit), userOf(visit));
  const frame = await offering(visit, ["editPerson", "lock", "useLinks", "addPerson"], details.dn);
  const { refused: inGroups = [] } = await offering(visit, ["changeGroup"], visit.info.adminGroup);
  return (
    <UserPage
      frame={{ ...frame, refused: [...(frame.refused ?? []), ...inGroups] }}
      user={details}
      allGroups={await groupsOf(visit)}
      adminDn={visit.info.dn}
    />
  );
};

const newUser: View = async (visit) => (
  <NewUserPage frame={visit.frame} groups={await groupsOf(visit)} chosen={fields(visit.request, "group")} />
);

const deletion: View = async (visit) => {
  const { dn, name } = await people.userToDelete(teamFor(visit), userOf(visit));
  const consequence =
    "Their logins, app passwords, keys and group memberships end, and this cannot be undone. To keep the account, lock it instead.";
  return (
    <ConfirmPage
      frame={visit.frame}
      section="/users"
      question={`Delete ${name}?`}
      consequence={consequence}
      button="Delete"
      back={userPath(dn)}
    />
  );
};

const invite: View = async (visit) => {
  const { frame, info, request } = visit;
  const kind = field(request, "kind") || parameter(request, "kind");
  return (
    <InvitePage
      frame={frame}
      adminDn={info.dn}
      kind={kind}
      groups={await groupsOf(visit)}
      chosen={fields(request, "group")}
    />
  );
};

async function minted({ frame, acting, request }: Visit, wanted: OwnInput<"mintLink">): Promise<VNode> {
  const lifetime = Number(field(request, "lifetime")) || undefined;
  const link = await mintLink(frame.site, request, acting, { ...wanted, lifetime });
  return <MintedLinkPage frame={frame} link={link} />;
}

function invitation(visit: Visit): Promise<VNode> {
  const { request } = visit;
  const kind = field(request, "kind") === "host" ? "host" : "user";
  return minted(visit, {
    kind,
    parent: field(request, "parent").trim() || undefined,
    groups: fields(request, "group"),
  });
}

function editIn(typed: Parameters<Action>[2]): people.PersonEdit {
  return Object.fromEntries(
    ["name", "givenName", "familyName", "mail", "shell", "endDate"].map((name) => [name, typed(name)]),
  );
}

const ACTIONS: [path: string, notice: Notice, action: Action][] = [
  ["join", "groups-changed", (team, name, typed) => addMember(team, typed("group")?.trim() ?? "", `user:${name}`)],
  ["leave", "groups-changed", (team, name, typed) => removeMember(team, typed("group") ?? "", `user:${name}`)],
  ["lock", "locked", (team, name) => setLocked(team, name, true)],
  ["unlock", "unlocked", (team, name) => setLocked(team, name, false)],
  ["sign-out", "signed-out", signOut],
  ["edit", "person-saved", (team, name, typed) => people.editUser(team, name, editIn(typed))],
  ["rename", "renamed", (team, name, typed) => people.renameUser(team, name, typed("uid")?.trim() ?? "")],
];

export function userRoutes(site: Site): Router {
  const router = Router();
  router.get("/users", page(site, users));
  router.get("/users/:user", page(site, user));
  router.post(
    "/users/:user/reset-link",
    form(site, user, (visit) => minted(visit, { kind: "reset", user: userOf(visit) })),
  );
  router
    .route("/invite")
    .get(page(site, invite))
    .post(form(site, invite, invitation));

  const add = async (visit: Visit): Promise<string> => {
    const { request } = visit;
    const wanted = {
      ...editIn((name) => fields(request, name)[0]),
      uid: field(request, "uid").trim(),
      groups: fields(request, "group"),
    };
    return noticed(site, userPath(await people.addUser(teamFor(visit), wanted)), "person-added");
  };
  router
    .route("/new-user")
    .get(page(site, newUser))
    .post(form(site, newUser, add));

  const remove = async (visit: Visit): Promise<string> => {
    await people.deleteUser(teamFor(visit), userOf(visit));
    return noticed(site, "/users", "deleted");
  };
  router
    .route("/users/:user/delete")
    .get(page(site, deletion))
    .post(form(site, users, remove));

  for (const [path, notice, action] of ACTIONS) {
    const act = async (visit: Visit): Promise<string> => {
      const renamed = await action(teamFor(visit), userOf(visit), (name) => fields(visit.request, name)[0]);
      return noticed(site, userPath(renamed ?? userOf(visit)), notice);
    };
    router.post(`/users/:user/${path}`, form(site, user, act));
  }
  return router;
}
