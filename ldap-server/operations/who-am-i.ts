import { adminGroup, peopleBase, publicLdapUrl } from "../../dse/places.js";
import { isUpstreamMode } from "../../dse/settings.js";
import { isoTime, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { accountOf, isTokenBound } from "../identity.js";
import { type Call, isAdmin, type Route } from "./call.js";

/** RFC 4532. */
export function routeWhoAmI(value: Buffer | undefined, { identity }: Call): Route {
  if (value?.length) throw new LdapError(ResultCode.protocolError, "Who Am I takes no value");
  const result = { ...SUCCESS, value: Buffer.from(identity.dn && `dn:${identity.dn}`) };
  return { action: "whoAmI", run: () => ({ result }) };
}

/** Who Am I, with all else that a portal needs to know, so that it needs no settings but a URL. */
export async function describeSession(_request: object, call: Call): Promise<OwnResponse<"session">> {
  const { identity } = call;
  const { settings } = call.services.config;
  if (identity.kind === "anonymous") throw new Error("the table of rights let an anonymous client through");
  const token = isTokenBound(identity) ? identity : undefined;
  return {
    dn: identity.dn,
    kind: identity.kind,
    admin: await isAdmin(call),
    canWrite: token?.canWrite ?? true,
    tokenId: token?.tokenId,
    issuedAt: isoTime(token?.issuedAt),
    expiresAt: isoTime(token?.expiresAt),
    editable: settings.selfWritable,
    suffixes: settings.suffixes.map(String),
    peopleBase: peopleBase(settings).text,
    adminGroup: adminGroup(settings).text,
    directory: await call.services.directory.kind(),
    machine: accountOf(identity)?.machine !== undefined,
    nestedGroups: settings.nestsGroups,
    unixAccounts: settings.makesUnixAccounts,
    shadowExpiry: settings.heedsShadowExpiry,
    ldapUrl: publicLdapUrl(settings, call.services.ports.ldaps),
    frontAccount: settings.upstreamBindDn?.text,
  };
}

/** What the pages before a login need to know. */
export function loginHelp(_request: object, { services }: Call): Promise<OwnResponse<"loginHelp">> {
  const { settings } = services.config;
  const { forgotPassword, minimumPasswordLength, refusesCommonPasswords } = settings;
  const hasOwnRules = isUpstreamMode(settings);
  return Promise.resolve({ forgotPassword, minimumPasswordLength, refusesCommonPasswords, hasOwnRules });
}
