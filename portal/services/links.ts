/** One-time links. The front mints and checks them; the portal only carries them. */
import type { Request } from "express";
import { groupsToInvite } from "../../client/admin/groups.js";
import { sssdConf } from "../../client/admin/sssd.js";
import { teamOf } from "../../client/admin/team.js";
import { type Fernbind, hasCode, type Login, ResultCode, type Session } from "../../client/index.js";
import { hostCommand, linkPath, localLinkWarning, parseLink, sssdCommand } from "../../client/links.js";
import type { OwnInput, OwnResponse } from "../../protocol/own-operations.js";
import type { Link, LinkKind } from "../../protocol/shapes.js";
import type { Acting } from "../http/acting.js";
import { proofIn } from "../http/form.js";
import { Problem, sentence } from "../http/problem.js";
import { ownOrigin } from "../http/security.js";
import type { Site } from "../site.js";
import { asPasswordHolder, logInAfterwards } from "./password.js";

export interface MintedLink {
  kind: LinkKind;
  id: string;
  target: string;
  expiresAt: string;
  url: string;
  /** For a host: what to run there, to print its password or to set SSSD up. */
  command?: string;
  sssdCommand?: string;
  warning?: string;
}

export type EnrolmentForm = Omit<OwnInput<"redeemLink">, keyof Link>;

/** The request must hold the admin's password, because a token may not mint. Groups may be given by name. */
export async function mintLink(
  site: Site,
  request: Request,
  { credential }: Acting,
  wanted: OwnInput<"mintLink">,
): Promise<MintedLink> {
  const minted = await asPasswordHolder(
    site.directoryFor(request),
    credential.dn,
    proofIn(request),
    async (session) => {
      const groups = wanted.groups?.length
        ? await groupsToInvite(await teamOf(session), wanted.kind, wanted.groups)
        : undefined;
      return session.call("mintLink", { ...wanted, groups });
    },
  );
  const { kind, id, target, expiresAt } = minted;
  const url = ownOrigin(site, request) + site.path(linkPath(minted));
  const commands = kind === "host" ? { command: hostCommand(url), sssdCommand: sssdCommand(url) } : {};
  const warning = localLinkWarning(url);
  return { kind, id, target, expiresAt, url, ...commands, warning: warning && sentence(warning) };
}

export function linkIn(url: string): Link {
  const link = parseLink(url);
  if (link === undefined)
    throw new Problem(404, "This link is not complete. Check that all of it was copied.", "link-invalid");
  return link;
}

export function inspectLink(directory: Fernbind, link: Link): Promise<OwnResponse<"inspectLink">> {
  return asLinkHolder(directory, (session) => session.call("inspectLink", link));
}

/** A person is logged in; a host is given its password. */
export async function redeemLink(
  directory: Fernbind,
  link: Link,
  form: EnrolmentForm,
): Promise<OwnResponse<"redeemLink"> & { login?: Login; sssdConf?: string }> {
  const redeemed = await asLinkHolder(directory, (session) => session.call("redeemLink", { ...form, ...link }));
  const { dn, password = "", hostSetUp } = redeemed;
  if (link.kind === "host") return { ...redeemed, sssdConf: hostSetUp && sssdConf(dn, password, hostSetUp) };
  return { ...redeemed, login: await logInAfterwards(directory, redeemed.dn, form.password ?? "") };
}

/** Here `invalidCredentials` is about the link, not about a login. */
export function asLinkHolder<Value>(directory: Fernbind, work: (session: Session) => Promise<Value>): Promise<Value> {
  return directory.anonymously(work).catch((error: unknown) => {
    if (!hasCode(error, ResultCode.invalidCredentials)) throw error;
    // A dead link names its cause. Without one, it is the password check for linking a provider that has expired.
    if (!error.result.value) throw new Problem(403, sentence(error.message));
    const cause = String(error.result.value);
    throw new Problem(cause === "invalid" ? 404 : 410, sentence(error.message), `link-${cause}`);
  });
}
