/** The values of the controls that Fernbind reads or writes. */
import { BerReader, integer, octets, sequence } from "./ber.js";
import { findControl } from "./message.js";
import type { Control } from "./result.js";
import { ControlOid } from "./oids.js";

/** RFC 2696. An empty cookie starts a search; in a response it marks the last page. */
export interface Page {
  size: number;
  cookie: Buffer;
}

export function pagedResultsControl({ size, cookie }: Page): Control {
  return { oid: ControlOid.pagedResults, critical: false, value: sequence([integer(size), octets(cookie)]) };
}

export function findPage(controls: readonly Control[] | undefined): Page | undefined {
  const control = findControl(controls, ControlOid.pagedResults);
  if (control === undefined) return undefined;
  const reader = new BerReader(control.value ?? Buffer.alloc(0)).enter();
  return { size: reader.integer(), cookie: reader.bytes() };
}

/** From draft-behera-ldap-password-policy, which both OpenLDAP and 389-DS follow. */
const POLICY_ERRORS = [
  "expired",
  "locked",
  "mustChange",
  "notAllowed",
  "needsOld",
  "quality",
  "tooShort",
  "tooYoung",
  "inHistory",
  "tooLong",
] as const;
export type PolicyError = (typeof POLICY_ERRORS)[number];
const WARNING_TAG = 0xa0;
const GRACE_LOGINS_TAG = 0x81;
const ERROR_TAG = 0x81;

export const PASSWORD_POLICY_REQUEST: Control = { oid: ControlOid.passwordPolicy, critical: false };

export const CHANGE_PASSWORD_RESPONSE: Control = {
  ...PASSWORD_POLICY_REQUEST,
  value: sequence([integer(POLICY_ERRORS.indexOf("mustChange"), ERROR_TAG)]),
};

/** Whether a response's controls say that the password was reset or has expired, grace logins included. */
export function demandsPasswordChange(controls: readonly Control[] | undefined): boolean {
  if (findControl(controls, ControlOid.passwordExpired)) return true;
  const { isGraceLogin, error } = readPolicyControl(controls);
  return isGraceLogin || error === "expired" || error === "mustChange";
}

export function policyErrorOf(controls: readonly Control[] | undefined): PolicyError | undefined {
  return readPolicyControl(controls).error;
}

function readPolicyControl(controls: readonly Control[] | undefined): { isGraceLogin: boolean; error?: PolicyError } {
  const value = findControl(controls, ControlOid.passwordPolicy)?.value;
  if (!value?.length) return { isGraceLogin: false };
  const reader = new BerReader(value).enter();
  const isGraceLogin = reader.tag === WARNING_TAG && reader.enter(WARNING_TAG).tag === GRACE_LOGINS_TAG;
  return { isGraceLogin, error: reader.tag === ERROR_TAG ? POLICY_ERRORS[reader.integer(ERROR_TAG)] : undefined };
}
