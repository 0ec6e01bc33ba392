/** The pages for admins. */
import { type Request, Router } from "express";
import type { VNode } from "preact";
import type { OwnInput } from "../../protocol/own-operations.js";
import { field, pageNumber, parameter, segment } from "../http/form.js";
import { InvitePage, MintedLinkPage } from "../pages/links.js";
import { UserPage, userPath } from "../pages/user.js";
import { UsersPage } from "../pages/users.js";
import { mintLink } from "../services/links.js";
import { Administration, requireAdmin } from "../services/users.js";
import type { Site } from "../site.js";
import { type Notice, noticed } from "./notices.js";
import { form, page, type View, type Visit } from "./page-route.js";

type Action = (admin: Administration, user: string, request: Request) => Promise<void>;

const administration = ({ acting, info }: Visit): Administration => new Administration(acting.session, info);

const users: View = async (visit) => {
  const [query, number] = [parameter(visit.request, "q"), pageNumber(visit.request)];
  const found = await administration(visit).findUsers(query, number);
  return <UsersPage frame={visit.frame} query={query} page={number} found={found} />;
};

const user: View = async (visit) => {
  const admin = administration(visit);
  return (
    <UserPage
      frame={visit.frame}
      user={await admin.user(segment(visit.request, "user"))}
      allGroups={await admin.groups()}
      adminDn={visit.info.dn}
    />
  );
};

const invite: View = ({ frame, info, request }) => {
  requireAdmin(info);
  const typed = Object.fromEntries(["kind", "parent", "lifetime"].map((name) => [name, field(request, name)]));
  return <InvitePage frame={frame} adminDn={info.dn} typed={typed} />;
};

async function minted({ frame, acting, request }: Visit, wanted: OwnInput<"mintLink">): Promise<VNode> {
  const lifetime = Number(field(request, "lifetime")) || undefined;
  const link = await mintLink(frame.site, request, acting, field(request, "password"), { ...wanted, lifetime });
  return <MintedLinkPage frame={frame} link={link} />;
}

function invitation(visit: Visit): Promise<VNode> {
  const kind = field(visit.request, "kind") === "host" ? "host" : "user";
  return minted(visit, { kind, parent: field(visit.request, "parent").trim() || undefined });
}

function reset(visit: Visit): Promise<VNode> {
  return minted(visit, { kind: "reset", user: segment(visit.request, "user") });
}

const ACTIONS: [path: string, notice: Notice, action: Action][] = [
  ["join", "groups-changed", (admin, name, request) => admin.setMembership(name, field(request, "group").trim(), true)],
  ["leave", "groups-changed", (admin, name, request) => admin.setMembership(name, field(request, "group"), false)],
  ["lock", "locked", (admin, name) => admin.setLocked(name, true)],
  ["unlock", "unlocked", (admin, name) => admin.setLocked(name, false)],
  ["sign-out", "signed-out", (admin, name) => admin.signOut(name)],
];

export function adminRoutes(site: Site): Router {
  const router = Router();
  router.get("/users", page(site, users));
  router.get("/users/:user", page(site, user));
  router.post("/users/:user/reset-link", form(site, user, reset));
  router.get("/invite", page(site, invite));
  router.post("/invite", form(site, invite, invitation));
  for (const [path, notice, action] of ACTIONS) {
    const act = async (visit: Visit): Promise<string> => {
      const name = segment(visit.request, "user");
      await action(administration(visit), name, visit.request);
      return noticed(site, userPath(name), notice);
    };
    router.post(`/users/:user/${path}`, form(site, user, act));
  }
  return router;
}
