/** The pages for admins. */
import { type Request, Router } from "express";
import { field, pageNumber, parameter, segment } from "../http/form.js";
import { UserPage, userPath } from "../pages/user.js";
import { UsersPage } from "../pages/users.js";
import { Administration } from "../services/users.js";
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
    />
  );
};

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
