/**
 * Routes a request, checks it against the table in `rights.ts`, and runs it. Whatever goes wrong becomes an LDAP result
 * and an audit line.
 */
import { BerError } from "../../protocol/ber.js";
import { type AnsweredRequest, isWrite } from "../../protocol/requests.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { routeBind } from "./bind.js";
import { audit, type Call, type Outcome, type Route, type Services } from "./call.js";
import { routeExtended } from "./extended.js";
import { demand, recheck } from "./gate.js";
import { routeRead } from "./read.js";
import { routeWrite } from "./write.js";

/** The results for which a read is audited as refused. Any other, such as `noSuchObject`, is an ordinary answer. */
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
    await recheck(call.identity, call.services);
    const route = routeOf(request, call);
    await demand(call, route.action);
    outcome = await route.run();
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

function routeOf(request: AnsweredRequest, call: Call): Route {
  if (request.type === "bind") return routeBind(request, call);
  if (request.type === "extended") return routeExtended(request, call);
  return isWrite(request) ? routeWrite(request, call) : routeRead(request, call);
}

function asLdapError(error: unknown, { warn }: Services): LdapError {
  if (error instanceof LdapError) return error;
  if (error instanceof BerError) return new LdapError(ResultCode.protocolError, `malformed value: ${error.message}`);
  warn(`internal error: ${error instanceof Error ? error.stack : String(error)}`);
  return new LdapError(ResultCode.other, "internal error");
}
