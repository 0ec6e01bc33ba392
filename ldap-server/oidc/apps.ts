/** The apps that admins register, and who may open them. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { type App, DELETED_GROUP } from "../../protocol/oidc.js";
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { foldCase } from "../../protocol/schema/prepare.js";
import type { AppRecord } from "../directory/state.js";
import { audit, type Call, type Services } from "../operations/call.js";
import { guardOf, userOf } from "../operations/gate.js";
import { admits, APPS_OWNER, readApps } from "../tokens/access-tokens.js";
import { uriProblem } from "./uris.js";

/** With this many, one search still returns all of them under OpenLDAP's default size limit. */
const MAX_APPS = 400;

const hashOf = (secret: string): Buffer => createHash("sha256").update(secret).digest();
const refusal = (message: string, code: number = ResultCode.constraintViolation): LdapError =>
  new LdapError(code, message);

function newSecret(): { secret: string; secretHash: string } {
  const secret = `fbcs_${randomBytes(32).toString("hex")}`;
  return { secret, secretHash: hashOf(secret).toString("hex") };
}

export function isSecretOf({ secretHash }: AppRecord, secret: string | undefined): boolean {
  if (secretHash === undefined || secret === undefined) return secretHash === secret;
  return timingSafeEqual(hashOf(secret), Buffer.from(secretHash, "hex"));
}

/** Looks again past the cache on a miss, so that an app which was just added on another front is found too. */
export async function findApp({ directory }: Services, clientId: string | undefined): Promise<AppRecord | undefined> {
  if (!/^[0-9a-f]{32}$/.test(clientId ?? "")) return undefined;
  const find = async (fresh: boolean): Promise<AppRecord | undefined> =>
    (await readApps(directory.state, fresh)).find(({ id }) => id === clientId);
  return (await find(false)) ?? find(true);
}

export async function listApps(_request: object, { services }: Call): Promise<OwnResponse<"listApps">> {
  const apps = await Promise.all(
    (await readApps(services.directory.state, true)).map((record) => describe(record, services)),
  );
  return apps.sort((left, right) => left.name.localeCompare(right.name));
}

export async function myApps(_request: object, call: Call): Promise<OwnResponse<"myApps">> {
  const apps = await readApps(call.services.directory.state);
  const answers = await Promise.all(apps.map((app) => admits(call.services.directory, app, userOf(call).account)));
  const links = apps
    .filter((_, index) => answers[index])
    .map(({ name, url, redirectUris: [first = ""], secretHash }) => {
      const isWebApp = first.startsWith("https:") || secretHash !== undefined;
      return { name, url: url || (isWebApp ? `${new URL(first).origin}/` : "") };
    });
  return links.sort((left, right) => left.name.localeCompare(right.name));
}

export async function addApp(
  { public: isPublic, groups = [], ...details }: OwnRequest<"addApp">,
  call: Call,
): Promise<App> {
  const { state } = call.services.directory;
  const others = await readApps(state, true);
  if (others.length >= MAX_APPS) throw refusal(`there can be at most ${MAX_APPS} apps`, ResultCode.adminLimitExceeded);
  const { secret, secretHash } = isPublic ? {} : newSecret();
  const fixed = { kind: "app", owner: APPS_OWNER, id: randomBytes(16).toString("hex"), secretHash } as const;
  const record: AppRecord = {
    logoutUris: [],
    directory: "none",
    url: "",
    ...details,
    ...fixed,
    groups: await idsOf(groups, call),
  };
  check(record, others);
  await state.add(record, guardOf(call));
  return answer("add", record, call, secret);
}

export async function editApp({ app, rotate, groups, ...details }: OwnRequest<"editApp">, call: Call): Promise<App> {
  const { directory } = call.services;
  const { old, others } = await named(app, call);
  if (rotate && old.secretHash === undefined) throw refusal("a public app has no secret");
  const { secret, secretHash = old.secretHash } = rotate ? newSecret() : {};
  const record: AppRecord = { ...old, ...details, secretHash, groups: groups ? await idsOf(groups, call) : old.groups };
  check(record, others);
  await directory.state.update(record, guardOf(call));
  return answer(rotate ? "rotate" : "edit", record, call, secret);
}

/** Its codes and access tokens end with it. */
export async function removeApp({ app }: OwnRequest<"removeApp">, call: Call): Promise<App> {
  const { old } = await named(app, call);
  await call.services.directory.state.remove(old, guardOf(call));
  return answer("remove", old, call);
}

async function named(name: string, { services }: Call): Promise<{ old: AppRecord; others: AppRecord[] }> {
  const apps = await readApps(services.directory.state, true);
  const old = apps.find(({ id }) => id === name) ?? apps.find((app) => foldCase(app.name) === foldCase(name));
  if (old === undefined) throw refusal("there is no such app", ResultCode.noSuchObject);
  return { old, others: apps.filter((app) => app !== old) };
}

function check({ name, redirectUris, logoutUris, url, secretHash }: AppRecord, others: readonly AppRecord[]): void {
  if (others.some((other) => foldCase(other.name) === foldCase(name)))
    throw refusal(`there is an app called ${name} already`, ResultCode.entryAlreadyExists);
  for (const uri of [...redirectUris, ...logoutUris]) {
    const problem = uriProblem(uri, secretHash === undefined);
    if (problem) throw refusal(`the address ${uri.slice(0, 100)} ${problem}`);
  }
  if (url !== "" && !(/^https?:\/\/\S+$/.test(url) && URL.canParse(url)))
    throw refusal("the app's own address must start with https:// or http://");
}

function idsOf(dns: readonly string[], { services }: Call): Promise<string[]> {
  const ids = dns.map(async (dn) => {
    const id = dn.startsWith(DELETED_GROUP)
      ? dn.slice(DELETED_GROUP.length)
      : (await services.directory.findAccount(dn, true))?.id;
    if (id === undefined) throw refusal(`there is no group ${dn.slice(0, 100)}`, ResultCode.noSuchObject);
    return id;
  });
  return Promise.all(ids);
}

async function describe(record: AppRecord, { directory }: Services): Promise<App> {
  const { id, name, redirectUris, logoutUris, url, secretHash } = record;
  const groups = await Promise.all(
    record.groups.map(async (group) => (await directory.findAccountById(group))?.dn.text ?? DELETED_GROUP + group),
  );
  return {
    client_id: id,
    name,
    redirectUris,
    logoutUris,
    groups,
    directory: record.directory,
    url,
    public: secretHash === undefined,
  };
}

async function answer(operation: string, record: AppRecord, call: Call, secret?: string): Promise<App> {
  audit(call, "app", { operation, app: record.name, target: record.id });
  return { ...(await describe(record, call.services)), client_secret: secret };
}
