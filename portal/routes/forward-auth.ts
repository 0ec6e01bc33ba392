/** GET /auth, which a reverse proxy asks before it lets a request through to another app. */
import type { Request, RequestHandler, Response } from "express";
import type { Fernbind } from "../../client/index.js";
import { type Group, type Layout, readWithGroups } from "../../client/memberships.js";
import { uidOf } from "../../client/people.js";
import { Dn } from "../../protocol/dn.js";
import { machineKindOf } from "../../protocol/person.js";
import { foldCase } from "../../protocol/schema/prepare.js";
import { actAs, type Acting } from "../http/acting.js";
import { challenge, holdsOurSecret, readCredentials } from "../http/authorization.js";
import { withoutOurCookies } from "../http/cookie.js";
import { NotLoggedIn, Problem, unreadableEntry } from "../http/problem.js";
import type { Site } from "../site.js";

/** Encoded. With a longer one, the login page's own URL would be too long for a proxy. */
const MAX_RETURN_URL = 4000;
const SUFFIXES_REFRESH = 10_000;

/** Percent-encodes what a header can't hold, and the comma and the percent sign, so that each name stays one value. */
function headerText(text: string): string {
  return text.replace(/[^ -~]|[%,]|^ | $/gu, (character) =>
    character === " " ? "%20" : encodeURIComponent(character),
  );
}

/** A mistyped rule must not let everyone in, so any other parameter is an error. */
function requiredGroups({ query }: Request): string[] {
  if (Object.keys(query).some((name) => name !== "group"))
    throw new Problem(400, "The only parameter of /auth is group.");
  return [query.group ?? []].flat().filter((name) => typeof name === "string");
}

function isNamed({ dn, name }: Group, wanted: string): boolean {
  const wantedDn = wanted.includes("=") ? Dn.tryParse(wanted) : undefined;
  return wantedDn ? wantedDn.equals(Dn.tryParse(dn)) : foldCase(name) === foldCase(wanted);
}

/** `directory` keeps connections warm, but each request binds anew and reads the user afresh. */
export function forwardAuth(site: Site, directory: Fernbind): RequestHandler {
  let known: { layout: Layout; at: number } | undefined;

  async function identify({
    session,
    credential,
  }: Acting): Promise<{ user: string; mail?: string; groups: Group[]; isMachine: boolean }> {
    if (known === undefined || performance.now() - known.at > SUFFIXES_REFRESH) {
      known = { layout: await session.call("session", {}), at: performance.now() };
    }
    // The front has tied the token to this name. If it is a DN, it is the user's.
    const dn = Dn.tryParse(credential.dn) ? credential.dn : await session.whoAmI();
    const { entry, groups = [] } = (await readWithGroups(session, known.layout, dn, ["mail", "objectClass"])) ?? {};
    if (entry === undefined) throw unreadableEntry();
    const isMachine = machineKindOf(entry.getAll("objectClass")) !== undefined;
    return { user: uidOf(entry) ?? entry.dn, mail: isMachine ? undefined : entry.get("mail"), groups, isMachine };
  }

  return async (request, response) => {
    response.setHeader("Cache-Control", "no-store");
    const required = requiredGroups(request);
    const { user, mail, groups, isMachine } = await actAs(directory, readCredentials(site, request), identify);
    if (isMachine && required.length === 0)
      throw new Problem(403, "Service accounts and hosts pass only by a group rule.");
    if (!required.every((wanted) => groups.some((group) => isNamed(group, wanted)))) {
      throw new Problem(403, "You are not in a group that may use this.");
    }
    const { authorization, cookie } = request.headers;
    const headers = {
      "X-Auth-Request-User": headerText(user),
      "X-Auth-Request-Email": headerText(mail ?? ""),
      "X-Auth-Request-Groups": groups.map(({ name }) => headerText(name)).join(","),
      Cookie: withoutOurCookies(cookie) || undefined,
      Authorization: holdsOurSecret(authorization) ? undefined : authorization,
    };
    for (const [name, value] of Object.entries(headers)) if (value !== undefined) response.setHeader(name, value);
    response.end();
  };
}

/** A 401 names the login page, with the way back already encoded, which nginx can't do itself. */
export function sendAuthRefusal(site: Site, response: Response, problem: Problem): void {
  if (problem instanceof NotLoggedIn) {
    const original = response.req.get("X-Original-URL") ?? "";
    const next = encodeURIComponent(original).length <= MAX_RETURN_URL ? original : undefined;
    const parameters = { next, notice: problem.hadCredential ? "expired" : undefined };
    response.set("Location", (site.publicUrl?.origin ?? "") + site.path("/login", parameters));
    challenge(response);
  }
  response.status(problem.status).type("text").send(`${problem.message}\n`);
}
