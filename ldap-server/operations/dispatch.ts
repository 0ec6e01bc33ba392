/** Routes a request to its operation, and turns whatever goes wrong into an LDAP result and an audit line. */
import { BerError } from "../../protocol/ber.js";
import { type AnsweredRequest, isWrite } from "../../protocol/requests.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Identity } from "../identity.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { bind } from "./bind.js";
import { audit, type Call, type Outcome, type Services } from "./call.js";
import { extended } from "./extended.js";
import { read } from "./read.js";
import { write } from "./write.js";

/** A read that ends otherwise, say on a missing entry, was answered rather than refused. */
const READ_REFUSALS: number[] = [
  ResultCode.adminLimitExceeded,
  ResultCode.invalidCredentials,
  ResultCode.insufficientAccessRights,
  ResultCode.unavailable,
  ResultCode.unwillingToPerform,
];

export async function dispatch(request: AnsweredRequest, call: Call): Promise<Outcome> {
  let outcome: Outcome;
  try {
    if (request.type === "bind") {
      outcome = await bind(request, call);
    } else {
      await recheck(call.identity, call.services);
      if (request.type === "extended") outcome = await extended(request, call);
      else outcome = isWrite(request) ? await write(request, call) : { result: await read(request, call) };
    }
  } catch (thrown) {
    const error = asLdapError(thrown, call.services);
    call.facts.reason = error.reason;
    if (error instanceof TokenRefusal) call.facts.tokenId = error.tokenId;
    outcome = { result: error.result };
  }
  const { code } = outcome.result;
  call.services.metrics.countOperation(request.type, code);
  const isRead = request.type === "search" || request.type === "compare";
  if (isRead ? READ_REFUSALS.includes(code) : code !== ResultCode.success) {
    const { operation = request.type, reason = "the directory refused it" } = call.facts;
    audit(call, "refusal", { operation, code, reason });
  }
  return outcome;
}

/** Throws 49 if what the connection was bound with no longer holds. It stays so until the next bind. */
export async function recheck(identity: Identity, { tokens, directory }: Services): Promise<void> {
  if (identity.kind === "token" || identity.kind === "app-password") {
    await tokens.authenticate(identity.dn, identity.secret());
  } else if (identity.kind === "password" && identity.account !== undefined) {
    const account = await directory.findAccount(identity.dn);
    if (account === undefined || account.id !== identity.account.id || account.isLocked) {
      throw new LdapError(ResultCode.invalidCredentials, "the account has been locked, renamed or deleted");
    }
  }
}

function asLdapError(error: unknown, { warn }: Services): LdapError {
  if (error instanceof LdapError) return error;
  if (error instanceof BerError) return new LdapError(ResultCode.protocolError, `malformed value: ${error.message}`);
  warn(`internal error: ${error instanceof Error ? error.stack : String(error)}`);
  return new LdapError(ResultCode.other, "internal error");
}
