/** What other directories say in words of their own, said again in those that Fernbind acts on. */
import type { Dn } from "../../../protocol/dn.js";
import { formatGeneralizedTime, parseGeneralizedTime } from "../../../protocol/generalized-time.js";
import type { Draft } from "./draft.js";
import type { Store } from "./store.js";

/** Active Directory's ACCOUNTDISABLE flag. */
const DISABLED = 2;
/** Active Directory counts tenths of a microsecond since 1601. */
const MILLISECONDS_FROM_1601 = 11_644_473_600_000;

export function translate(dn: Dn, draft: Draft): void {
  const classes = draft.texts("objectClass").map((name) => name.toLowerCase());
  const addClass = (name: string): boolean => draft.merge("objectClass", [Buffer.from(name)]);
  // 389-DS and FreeIPA can lock through a role or a place, and then work nsAccountLock out instead of exporting it.
  const isLocked =
    draft.texts("nsRoleDN").some((role) => /^cn=nsManagedDisabledRole,/i.test(role)) ||
    /cn=provisioning\0cn=accounts\0cn=(deleted|staged) users\0./.test(dn.key) ||
    (Number(draft.texts("userAccountControl")[0]) & DISABLED) !== 0;
  if (isLocked) draft.setText("nsAccountLock", "true");

  const expiry = Number(draft.texts("accountExpires")[0]) / 10_000 - MILLISECONDS_FROM_1601;
  const end =
    expiry > 0 && expiry < Date.UTC(10_000) ? expiry : parseGeneralizedTime(draft.texts("krbPrincipalExpiration")[0]);
  if (end !== undefined && !draft.holds("pwdEndTime")) draft.setText("pwdEndTime", formatGeneralizedTime(end));

  const isUser = classes.includes("user") && !classes.includes("computer");
  if (isUser && !draft.holds("uid")) draft.set("uid", draft.values("sAMAccountName"));
  if (classes.includes("group")) addClass("groupOfNames");
  if (classes.includes("container")) addClass("nsContainer");
}

/** FreeIPA's cn=compat is a generated copy of its users, which would make each of their names ambiguous. */
export function dropCompatibilityTree(store: Store, suffix: Dn): number {
  const copy = store.get(suffix.child("cn", "compat"));
  if (copy === undefined || store.get(suffix.child("cn", "accounts")) === undefined) return 0;
  const entries = [copy, ...[...store.below(copy.dn, false)].flatMap((id) => store.byId(id) ?? [])];
  for (const entry of entries) store.remove(entry);
  return entries.length;
}
