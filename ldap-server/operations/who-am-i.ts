import { adminGroup, peopleBase, publicLdapUrl } from "../../dse/places.js";
import { isUpstreamMode } from "../../dse/settings.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import type { Task } from "../../protocol/shapes.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { formatUuid } from "../../protocol/person.js";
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
  const [admin, id] = [await isAdmin(call), accountOf(identity)?.id];
  return {
    dn: identity.dn,
    kind: identity.kind,
    id: id && formatUuid(id),
    admin,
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
    factor: await call.services.factors.isEnrolled(id),
    providers: settings.providers.map(({ name, label }) => ({ name, label })),
    factorGroups: settings.factorGroups.map(String),
    nestedGroups: settings.nestsGroups,
    unixAccounts: settings.makesUnixAccounts,
    prefersUnix:
      (admin || !token) && !settings.makesUnixAccounts && (await call.services.directory.prefersUnixAccounts()),
    shadowExpiry: settings.heedsShadowExpiry,
    ldapUrl: publicLdapUrl(settings, call.services.ports.ldaps),
    frontAccount: settings.upstreamBindDn?.text,
  };
}

/** What the directory would let the caller do, so that a page offers only what can work. */
export async function abilities(
  { profile, tasks, target }: OwnRequest<"abilities">,
  call: Call,
): Promise<OwnResponse<"abilities">> {
  const { directory } = call.services;
  const { dn } = call.identity;
  const admin = tasks.some((task) => task !== "keepSshKeys") && (await isAdmin(call));
  const isAllowed = async (task: Task): Promise<boolean> => {
    if (task === "keepSshKeys") return directory.allows(dn, task, dn);
    if (task === "useLinks") return admin && directory.allows(undefined, target ? "setPassword" : "addPerson", target);
    return admin && directory.allows(dn, task, target);
  };
  const answers = await Promise.all(tasks.map(isAllowed));
  return {
    editable: profile ? await directory.editableBy(dn) : undefined,
    refused: tasks.filter((_, index) => !answers[index]),
  };
}

/** Fails unless the directory can be used for tokens. */
export async function health(_request: object, { services }: Call): Promise<OwnResponse<"health">> {
  await services.directory.ping();
  return {};
}

/** What the pages before a login need to know. */
export function loginHelp(_request: object, { services }: Call): Promise<OwnResponse<"loginHelp">> {
  const { settings } = services.config;
  const { forgotPassword, minimumPasswordLength, refusesCommonPasswords } = settings;
  const hasOwnRules = isUpstreamMode(settings);
  const providers = settings.providers.map(({ name, label }) => ({ name, label }));
  return Promise.resolve({ providers, forgotPassword, minimumPasswordLength, refusesCommonPasswords, hasOwnRules });
}
