/**
 * What one-time links do on an upstream, as the service account. There is no transaction, so the link is spent first:
 * of several who race, only one can add its record. If the upstream then refuses, the link is given back.
 */
import type { Dn } from "../../../protocol/dn.js";
import { PASSWORD_POLICY_REQUEST, policyErrorOf } from "../../../protocol/controls.js";
import { type Attribute, attribute, textsOf } from "../../../protocol/entry.js";
import { encodePasswordModify } from "../../../protocol/extensions.js";
import { memberLists } from "../../../protocol/group.js";
import { ExtensionOid } from "../../../protocol/oids.js";
import { searchRequest } from "../../../protocol/requests.js";
import { type Control, hasCode, LdapError, requireSuccess, type Result, ResultCode } from "../../../protocol/result.js";
import { generatePassword } from "../../passwords/generate.js";
import type { Newcomer, StateStore } from "../directory.js";
import { DeadLink } from "../refusals.js";
import type { UsedLinkRecord } from "../state.js";
import { withPolicyWords } from "./policy-words.js";
import { proxyControl, type ServiceAccount } from "./service-account.js";

export async function spending(state: StateStore, link: UsedLinkRecord, work: () => Promise<void>): Promise<void> {
  if (!(await state.add(link))) throw new DeadLink("used");
  try {
    await work();
  } catch (error) {
    // After a broken connection the work may have been done, so the link stays spent.
    if (!hasCode(error, ResultCode.unavailable)) await state.remove(link);
    throw error;
  }
}

export async function createEntry(
  service: ServiceAccount,
  { dn, attributes }: Omit<Newcomer, "conflicts">,
  password: Buffer,
): Promise<void> {
  // OpenLDAP would store a password in the add as clear text, so the entry starts with a random stand-in. The real
  // password then replaces it. The stand-in is given as the old password to satisfy pwdSafeModify, and is marked as
  // reset to satisfy pwdMinAge.
  const isOpenLdap = (await service.kind()) === "OpenLDAP";
  const needsOne = attributes.some(({ values }) => values.some((value) => String(value) === "simpleSecurityObject"));
  const standIn = Buffer.from(`Aa1!${generatePassword(24)}`);
  const first = attribute("userPassword", standIn);
  const add = (...more: Attribute[]): Promise<Result> =>
    service.write({ type: "add", dn: dn.text, attributes: [...attributes, ...more] });
  const isMarked = isOpenLdap && (await add(first, attribute("pwdReset", "TRUE"))).code === ResultCode.success;
  if (!isMarked) requireRights(await add(...(needsOne ? [first] : [])));
  try {
    await setPassword(service, dn, password, isMarked ? standIn : undefined);
  } catch (error) {
    const isUndone =
      !hasCode(error, ResultCode.unavailable) &&
      (await service.write({ type: "delete", dn: dn.text })).code === ResultCode.success;
    if (isUndone) throw error;
    throw new LdapError(
      ResultCode.unavailable,
      "the entry was made, but may have no password; ask an admin for a reset link",
    );
  }
}

/** Joins the groups by proxy as the admin who chose them, so that the service account needs no right to change any. */
export async function joinGroups(service: ServiceAccount, { dn, uid, groups = [], inviter }: Newcomer): Promise<Dn[]> {
  const join = async (group: Dn, asInviter: Control): Promise<boolean> => {
    const [entry] = await service.lookUp(searchRequest(group.text, { scope: "base", attributes: ["objectClass"] }));
    const [list] = entry ? memberLists(textsOf(entry, "objectClass"), { dn: dn.text, uid }) : [];
    if (list === undefined) return false;
    const changes = [{ operation: "add", ...attribute(list.name, list.value) } as const];
    return (await service.write({ type: "modify", dn: group.text, changes }, [asInviter])).code === ResultCode.success;
  };
  const joined: Dn[] = [];
  for (const group of groups) {
    // The entry has been made by now, so a failure here is reported rather than thrown.
    if (inviter && (await join(group, proxyControl(inviter.text)).catch(() => false))) joined.push(group);
  }
  return joined;
}

export async function setPassword(
  service: ServiceAccount,
  dn: Dn,
  newPassword: Buffer,
  oldPassword?: Buffer,
): Promise<void> {
  const value = encodePasswordModify({ user: dn.text, oldPassword, newPassword });
  const request = { type: "extended", oid: ExtensionOid.passwordModify, value } as const;
  let result = await withPolicyWords([PASSWORD_POLICY_REQUEST], (controls) => service.write(request, controls));
  if (policyErrorOf(result.controls) === "needsOld" && !oldPassword) {
    throw new LdapError(result.code, `${result.message}, so no reset link can work; an admin can run "fernbind check"`);
  }
  // 389-DS takes that operation only over TLS, but hashes a password that is simply written.
  if (result.code === ResultCode.confidentialityRequired) {
    const changes = [{ operation: "replace", ...attribute("userPassword", newPassword) } as const];
    result = await service.write({ type: "modify", dn: dn.text, changes });
  }
  requireRights(result);
}

function requireRights(result: Result): void {
  if (result.code !== ResultCode.insufficientAccessRights) return void requireSuccess(result);
  throw new LdapError(
    result.code,
    'the directory does not allow one-time links yet; an admin can run "fernbind check --ldif"',
  );
}
