/** Creating, listing and revoking one's own app passwords. */
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { AppPasswordRecord } from "../directory/state.js";
import { audit, type Call } from "./call.js";
import { guardOf, standingOf, userOf } from "./gate.js";
import { remember } from "./history.js";

export async function createAppPassword(
  { name, scope, expiresAt: expiry }: OwnRequest<"createAppPassword">,
  call: Call,
): Promise<OwnResponse<"createAppPassword">> {
  const { appPasswords, clock, metrics } = call.services;
  const expiresAt = expiry === undefined ? undefined : Date.parse(expiry);
  if (expiresAt !== undefined && (expiresAt <= clock.now() || expiresAt >= Date.UTC(10_000))) {
    throw new LdapError(ResultCode.constraintViolation, "the expiry must be in the future, before the year 10000");
  }
  const { record, password } = await appPasswords.create(standingOf(call), { name, scope, expiresAt }, guardOf(call));
  metrics.countIssue("app-password");
  remember(call, record.owner, { type: "app-password-added", name });
  audit(call, "issue", { kind: "app-password", tokenId: record.id, expiresAt: isoTime(expiresAt) });
  return { ...summary(record), password };
}

export async function listAppPasswords(_request: object, call: Call): Promise<OwnResponse<"listAppPasswords">> {
  const { account, id } = userOf(call);
  const { appPasswords, directory } = call.services;
  return appPasswords.live(account, await directory.state.of(id, true)).map(summary);
}

export async function revokeAppPassword(
  { id }: OwnRequest<"revokeAppPassword">,
  call: Call,
): Promise<OwnResponse<"revokeAppPassword">> {
  const { state } = call.services.directory;
  const user = userOf(call);
  const record = (await state.of(user.id, true)).appPasswords.find((each) => each.id === id);
  if (record === undefined) throw new LdapError(ResultCode.noSuchObject, "you have no such app password");
  await state.remove(record, guardOf(call));
  remember(call, user.id, { type: "app-password-removed", name: record.name });
  audit(call, "revocation", { kind: "app-password", tokenId: id, target: user.account.dn.text });
  return {};
}

function summary({
  id,
  name,
  scope,
  createdAt,
  expiresAt,
  lastUsedAt,
}: AppPasswordRecord): OwnResponse<"listAppPasswords">[0] {
  return {
    id,
    name,
    scope,
    createdAt: isoTime(createdAt),
    expiresAt: isoTime(expiresAt),
    lastUsedAt: isoTime(lastUsedAt),
  };
}
