import { demandsPasswordChange, policyErrorOf } from "../../../protocol/controls.js";
import { LdapError, type Result, ResultCode } from "../../../protocol/result.js";

export const WRONG_PASSWORD = "the password is wrong";

/** Why the service account's bind is of no use, from the ways in which both servers say it. Undefined if it is fine. */
export function bindProblem(result: Result): string | undefined {
  const { code, message = "", controls } = result;
  const error = policyErrorOf(controls);
  if (code === ResultCode.success)
    return demandsPasswordChange(controls) ? "its password has expired or was reset, and must be changed" : undefined;
  if (code === ResultCode.confidentialityRequired) return "the server demands TLS";
  if (error === "expired" || /expired/i.test(message)) return "its password has expired";
  if (/retry limit/i.test(message)) return "it is locked out after wrong passwords";
  if (error === "locked" || /inactiv/i.test(message)) return "it is locked";
  return code === ResultCode.invalidCredentials ? WRONG_PASSWORD : LdapError.from(result).message;
}
