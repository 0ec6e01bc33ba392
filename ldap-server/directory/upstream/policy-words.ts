/** OpenLDAP gives its reason for refusing a password only in the policy control, which few clients show. */
import { PASSWORD_POLICY_REQUEST, type PolicyError, policyErrorOf } from "../../../protocol/controls.js";
import { findControl } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import { type Control, type Result, ResultCode } from "../../../protocol/result.js";

const WORDS: Partial<Record<PolicyError, string>> = {
  notAllowed: "the directory's password policy does not let users change their password",
  needsOld: "the directory's password policy (pwdSafeModify) takes a new password only together with the old one",
  tooShort: "the password is too short for the directory's password policy",
  tooLong: "the password is too long for the directory's password policy",
  tooYoung: "the password was changed too recently for the directory's password policy (pwdMinAge); try again later",
  inHistory: "the password has been used before; choose another",
};

/** Sends a request with the policy control, and puts the reason into the message. */
export async function withPolicyWords(
  controls: readonly Control[],
  send: (controls: readonly Control[]) => Promise<Result>,
): Promise<Result> {
  const wasAsked = findControl(controls, ControlOid.passwordPolicy) !== undefined;
  const result = await send(wasAsked ? controls : [...controls, PASSWORD_POLICY_REQUEST]);
  const error = result.code === ResultCode.success ? undefined : policyErrorOf(result.controls);
  // OpenLDAP also says "needsOld", with another result, of an old password that is wrong.
  const isMisleading = error === "needsOld" && result.code !== ResultCode.insufficientAccessRights;
  // 389-DS has words of its own, which name the limit.
  const words = error && !isMisleading && !/must be at least \d/.test(result.message ?? "") ? WORDS[error] : undefined;
  const passed = result.controls?.filter(({ oid }) => wasAsked || oid !== ControlOid.passwordPolicy);
  return { ...result, message: words ?? result.message, controls: passed };
}
