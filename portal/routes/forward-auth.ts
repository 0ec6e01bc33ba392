/** /auth and /auth/forward, which a reverse proxy asks before it lets a request through to another app. */
import type { ErrorRequestHandler, Request, RequestHandler, Response } from "express";
import type { Fernbind } from "../../client/index.js";
import type { Group } from "../../client/memberships.js";
import { Dn } from "../../protocol/dn.js";
import { foldCase } from "../../protocol/schema/prepare.js";
import { actAs } from "../http/acting.js";
import { basicName, challenge, holdsOurSecret, readCredentials } from "../http/authorization.js";
import { withoutOurCookies } from "../http/cookie.js";
import { NotLoggedIn, Problem } from "../http/problem.js";
import { forwardCheck, isNavigation, nginxCheck, type Proxied } from "../http/proxied.js";
import { isNamed, type Places, readVisitor, type Visitor } from "../services/visitor.js";
import type { Site } from "../site.js";
import { errorHandler } from "./errors.js";

/** Encoded. With a longer one, the login page's own URL would be too long for a proxy. */
const MAX_RETURN_URL = 7000;
const MAX_GROUPS_BYTES = 30_000;
const PLACES_REFRESH = 10_000;

/** Percent-encodes what a header can't hold, and the comma and the percent sign, so that each name stays one value. */
function headerText(text: string): string {
  return text.replace(/[^ -~]|[%,]|^ | $/gu, (character) =>
    character === " " ? "%20" : encodeURIComponent(character),
  );
}

/** Where they do not all fit, those that the rules name come first. */
function listGroups(groups: readonly Group[], { rules }: Proxied): { text: string; omitted: number } {
  const join = (some: readonly Group[]): string => some.map(({ name }) => headerText(name)).join(",");
  let text = join(groups);
  if (text.length <= MAX_GROUPS_BYTES) return { text, omitted: 0 };
  const asked = groups.filter((group) => rules.flat().some((wanted) => isNamed(group, wanted)));
  text = join([...new Set([...asked, ...groups])]);
  text = text.slice(0, Math.max(0, text.lastIndexOf(",", MAX_GROUPS_BYTES)));
  return { text, omitted: groups.length - text.split(",").length };
}

/** Under the visitor's own name, a Basic password is likely the directory's, which no app should get. */
function isForTheApp(authorization: string, { user, mail, dn }: Visitor): boolean {
  const name = basicName(authorization)?.trim();
  const isOwn =
    name !== undefined &&
    ([user, mail ?? user].map(foldCase).includes(foldCase(name)) || Dn.parse(dn).equals(Dn.tryParse(name)));
  return !isOwn && !holdsOurSecret(authorization);
}

function judge(visitor: Visitor, { rules, writes }: Proxied): void {
  if (visitor.isMachine && rules.length === 0)
    throw new Problem(403, "Service accounts and hosts pass only by a group rule.");
  if (!rules.every((names) => names.some((wanted) => visitor.groups.some((group) => isNamed(group, wanted)))))
    throw new Problem(403, "You are not in a group that may use this.");
  if (writes && !visitor.canWrite) throw new Problem(403, "This app password can only read.");
}

type Handlers = [RequestHandler, ErrorRequestHandler];

/** `warm` keeps connections open, but each request binds anew and reads the user afresh. */
export function forwardAuth(site: Site, warm: Fernbind): Record<"nginx" | "forward", Handlers> {
  let known: { places: Places; at: number } | undefined;

  /** `removed` stands for a credential that is taken out. Most proxies keep the visitor's own unless they get one. */
  const answering =
    (read: (request: Request) => Proxied, removed: "" | undefined): RequestHandler =>
    async (request, response) => {
      response.setHeader("Cache-Control", "no-store");
      const proxied = read(request);
      const visitor = await actAs(
        site.directoryFor(request, warm),
        readCredentials(site, request),
        async (acting) => {
          if (known === undefined || performance.now() - known.at > PLACES_REFRESH)
            known = { places: await acting.session.call("session", {}), at: performance.now() };
          return readVisitor(acting, known.places);
        },
        { withProfile: true },
      );
      judge(visitor, proxied);
      const { authorization, cookie } = request.headers;
      const groups = listGroups(visitor.groups, proxied);
      const set = (name: string, value: string | undefined): unknown =>
        value !== undefined && response.setHeader(name, value);
      set("X-Auth-Request-User", headerText(visitor.user));
      set("X-Auth-Request-User-Id", visitor.id ?? "");
      set("X-Auth-Request-Name", headerText(visitor.name));
      set("X-Auth-Request-Email", headerText(visitor.mail ?? ""));
      set("X-Auth-Request-Scope", visitor.canWrite ? "write" : "read");
      set("X-Auth-Request-Groups", groups.text);
      set("X-Auth-Request-Groups-Omitted", String(groups.omitted));
      set("Cookie", withoutOurCookies(cookie) || removed);
      set("Authorization", authorization && isForTheApp(authorization, visitor) ? authorization : removed);
      response.end();
    };

  return {
    nginx: [answering(nginxCheck, undefined), errorHandler(site, refuseForNginx)],
    forward: [answering(forwardCheck, ""), errorHandler(site, refuseForVisitor)],
  };
}

function loginUrl(site: Site, { url = "" }: Proxied, { hadCredential }: NotLoggedIn): string {
  const next = encodeURIComponent(url).length <= MAX_RETURN_URL ? url : undefined;
  return (site.publicUrl?.origin ?? "") + site.path("/login", { next, notice: hadCredential ? "expired" : undefined });
}

function refuse(response: Response, problem: Problem, status = problem.status): void {
  if (status === 401) challenge(response);
  response.status(status).set("X-Content-Type-Options", "nosniff").type("text").send(`${problem.message}\n`);
}

/** A 401 names the login page, with the way back already encoded, which nginx can't do itself. */
function refuseForNginx(site: Site, response: Response, problem: Problem): void {
  if (problem instanceof NotLoggedIn) response.set("Location", loginUrl(site, nginxCheck(response.req), problem));
  refuse(response, problem);
}

/** The proxy hands this answer to the visitor as it is. */
function refuseForVisitor(site: Site, response: Response, problem: Problem): void {
  if (!(problem instanceof NotLoggedIn) || !isNavigation(response.req)) return refuse(response, problem);
  if (site.publicUrl === undefined && site.prefix === "")
    site.warnSeldom("portal URL", "a visitor is sent to /login on the app's own host; set --portal-url");
  response.set("Location", loginUrl(site, forwardCheck(response.req), problem));
  refuse(response, problem, 303);
}
