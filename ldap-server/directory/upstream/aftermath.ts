/**
 * What the front records about a write that the upstream has made. The upstream dates a password change to the second
 * at best and an unlock not at all, and it forgets the names and numbers of those who leave.
 */
import { Dn } from "../../../protocol/dn.js";
import type { Entry } from "../../../protocol/entry.js";
import { searchRequest, type WriteRequest } from "../../../protocol/requests.js";
import { reasonOf, type Result, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { type Account, hasEnded } from "../account.js";
import { DEPARTURE_ATTRIBUTES, departureRecords } from "../departures.js";
import { mayEndAccess, writtenTypes } from "../written-types.js";
import { NOT_THERE } from "./service-account.js";
import type { UpstreamAccounts } from "./upstream-accounts.js";

const UNSEEN_END_DATE =
  'the end date is saved, but the front cannot see it and so does not enforce it; run "fernbind check"';

export async function withAftermath(
  accounts: UpstreamAccounts,
  request: WriteRequest,
  send: () => Promise<Result>,
): Promise<Result> {
  const types = request.type === "modify" ? writtenTypes(Dn.parse(request.dn), request) : [];
  const setsPassword = types.some(({ key }) => key === "userpassword");
  const mayDepart = /delete|rename/.test(request.type) || types.some(({ name }) => DEPARTURE_ATTRIBUTES.includes(name));
  const [before, holder] = await Promise.all([
    setsPassword || types.some(mayEndAccess) ? accounts.findAccount(request.dn, true) : undefined,
    mayDepart ? namesAndNumbers(accounts, request.dn) : undefined,
  ]);
  const result = await send().finally(() => accounts.noteWrite());
  if (result.code !== ResultCode.success) return result;
  if (holder) await recordDeparture(accounts, holder);
  if (before === undefined) return result;
  if (setsPassword) return accounts.endTokens(before, "password").then(() => result);

  const after = await accounts.findAccount(request.dn).catch(() => null);
  const now = accounts.clock.now();
  if (after === null || hasEnded(before, now) || (after && hasEnded(after, now)))
    await accounts.endTokens(before, "all");
  return after && missesEndDate(request, after, accounts) ? { ...result, message: UNSEEN_END_DATE } : result;
}

async function namesAndNumbers({ service }: UpstreamAccounts, dn: string): Promise<Entry | undefined> {
  const request = searchRequest(dn, { scope: "base", attributes: DEPARTURE_ATTRIBUTES });
  return (await service.lookUp(request, ...NOT_THERE, ResultCode.insufficientAccessRights))[0];
}

/** Records all the entry's former names and numbers. Including those it still has is harmless, as they are taken. */
async function recordDeparture({ state, warn }: UpstreamAccounts, entry: Entry): Promise<void> {
  await Promise.all(departureRecords(entry).map((record) => state.add(record))).catch((error: unknown) =>
    warn(`the name and number of ${entry.dn} could not be kept from newcomers: ${reasonOf(error)}`),
  );
}

function missesEndDate(request: WriteRequest, { bars }: Account, { config }: UpstreamAccounts): boolean {
  const setsOne = (request.type === "modify" ? request.changes : []).some(({ operation, name, values: [value] }) => {
    const { key } = describe(name).type;
    const isDate =
      key === "shadowexpire" ? config.settings.heedsShadowExpiry && Number(value) > 0 : key === "pwdendtime";
    return isDate && operation !== "delete" && value !== undefined;
  });
  return setsOne && !bars.some(({ status }) => status === "ended");
}
