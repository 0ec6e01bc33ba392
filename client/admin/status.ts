/** Whether accounts can log in, and locking and unlocking them. */
import {
  type AccountStatus,
  LOCKED_FOR_GOOD,
  readBars,
  STATUS_ATTRIBUTES,
  statusAt,
} from "../../protocol/account-status.js";
import { MAX_STATUSES } from "../../protocol/shapes.js";
import { hasCode, LdapError, ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { isUnknownOperation, type Session } from "../session.js";
import type { Team } from "./team.js";

export const STATUS_LABELS: Record<AccountStatus, string> = {
  active: "Active",
  locked: "Locked",
  "not-started": "Not started",
  ended: "Ended",
  idle: "Idle too long",
  "locked-out": "Locked out",
};

/**
 * Asks the front, which knows the directory's policies. It answers only admins. For other callers, such as an
 * upstream's manager, the status comes from the entries, which must have been read with STATUS_ATTRIBUTES.
 */
export async function statusesOf(session: Session, entries: readonly Entry[]): Promise<AccountStatus[]> {
  const told: (AccountStatus | null)[] = [];
  try {
    while (told.length < entries.length) {
      const users = entries.slice(told.length, told.length + MAX_STATUSES).map(({ dn }) => dn);
      told.push(...(await session.call("accountStatus", { users })));
    }
  } catch (error) {
    if (!hasCode(error, ResultCode.insufficientAccessRights) && !isUnknownOperation(error)) throw error;
  }
  return entries.map((entry, index) => told[index] ?? statusAt(readBars(entry.raw), Date.now()));
}

/** Locks with nsAccountLock if the directory knows it, and otherwise with OpenLDAP's pwdAccountLockedTime. */
export async function lock(session: Session, dn: string): Promise<void> {
  try {
    await session.modify(dn, [{ operation: "replace", name: "nsAccountLock", values: "true" }]);
  } catch (error) {
    if (!hasCode(error, ResultCode.undefinedAttributeType)) throw error;
    await session.modify(dn, [{ operation: "replace", name: "pwdAccountLockedTime", values: LOCKED_FOR_GOOD }]);
  }
}

/** `user` must have been read with STATUS_ATTRIBUTES. Resolves to the status that remains, such as an end date's. */
export async function unlock({ session, info }: Team, user: Entry): Promise<AccountStatus> {
  const clear = (names: string[]): Promise<unknown> =>
    session.modify(
      user.dn,
      names.map((name) => ({ operation: "replace", name })),
    );
  const held = ["nsAccountLock", "pwdAccountLockedTime"].filter((name) => user.get(name) !== undefined);
  if (held.length > 0) await clear(held);
  if (info.directory === "389-DS") {
    // An admin may be unable to see a lockout, so it is lifted whether it shows or not.
    await clear(["passwordRetryCount", "accountUnlockTime"]).catch(async (error: unknown) => {
      if (!hasCode(error, ResultCode.insufficientAccessRights)) throw error;
      const filter = "(|(accountUnlockTime=*)(!(accountUnlockTime=*)))";
      if (held.length > 0 || (await session.search(user.dn, { scope: "base", filter, attributes: ["1.1"] })).length > 0)
        return;
      throw new LdapError(
        error.code,
        'the account has no lock, and you may neither see nor lift a lockout after wrong passwords; run "fernbind check"',
      );
    });
  }
  const now = (await session.read(user.dn, [...STATUS_ATTRIBUTES, "nsRole"])) ?? user;
  const [status = "active"] = await statusesOf(session, [now]);
  if (status !== "locked" || info.directory !== "389-DS") return status;
  const roles = now.getAll("nsRole").filter((dn) => !/^cn=nsDisabledRole,/i.test(dn));
  const cure = 'take the user out of it, or run "dsidm role unlock"';
  throw new LdapError(
    ResultCode.unwillingToPerform,
    `the account is locked through a role${roles.length > 0 ? ` (${roles.join("; ")})` : ""}; ${cure}`,
  );
}

/** The password is set after the add, because OpenLDAP would store one that comes with the add as clear text. */
export async function setFirstPassword(session: Session, dn: string, newPassword: string): Promise<void> {
  await session.changePassword({ user: dn, newPassword });
}

/** OpenLDAP lifts a lock when the password is set, so it is put back. */
export async function setPassword(session: Session, user: Entry, newPassword: string): Promise<void> {
  await setFirstPassword(session, user.dn, newPassword);
  if (user.get("pwdAccountLockedTime") === LOCKED_FOR_GOOD) {
    await session.modify(user.dn, [{ operation: "replace", name: "pwdAccountLockedTime", values: LOCKED_FOR_GOOD }]);
  }
}
