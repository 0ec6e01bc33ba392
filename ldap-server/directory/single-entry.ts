import { Dn } from "../../protocol/dn.js";
import type { Entry } from "../../protocol/entry.js";
import { type Candidate, isSecret, matchPatiently } from "../../protocol/matching.js";
import type { CompareRequest, SearchRequest } from "../../protocol/requests.js";
import { type Control, LdapError, type Result, ResultCode, SUCCESS } from "../../protocol/result.js";
import { describe } from "../../protocol/schema/attributes.js";
import { isValidValue } from "../../protocol/schema/matching-rules.js";
import { Selection } from "../../protocol/selection.js";
import type { Exchange } from "./directory.js";

/** Answers a search or compare of an entry that is made up on the spot and has no children, such as the root DSE. */
export async function answerFromEntry(
  entry: Entry,
  request: SearchRequest | CompareRequest,
  exchange: Exchange,
): Promise<Result> {
  const candidate = { dn: Dn.parse(entry.dn), attributesFor: () => entry.attributes };
  if (request.type === "compare") {
    checkAssertion(request);
    return compare(candidate, request);
  }
  if ((request.scope === "base" || request.scope === "sub") && (await matchPatiently(request.filter, candidate))) {
    exchange.send(new Selection(request).encode(candidate.dn, entry.attributes));
  }
  return SUCCESS;
}

/** Refuses a comparison that could not be made with any entry. */
export function checkAssertion({ attribute, value }: CompareRequest): void {
  const { type } = describe(attribute);
  if (isSecret(type)) throw new LdapError(ResultCode.insufficientAccessRights, `${type.name} cannot be compared`);
  if (!type.equality) throw new LdapError(ResultCode.inappropriateMatching, `${type.name} has no equality rule`);
  if (!isValidValue(type, value)) throw new LdapError(ResultCode.invalidAttributeSyntax, `not a valid ${type.name}`);
}

/** The request must have passed `checkAssertion`. */
export async function compare(candidate: Candidate, { attribute, value }: CompareRequest): Promise<Result> {
  if (!(await matchPatiently({ type: "present", attribute }, candidate))) {
    throw new LdapError(ResultCode.noSuchAttribute, `the entry has no ${attribute}`);
  }
  const isEqual = await matchPatiently({ type: "equal", attribute, value }, candidate);
  return { code: isEqual ? ResultCode.compareTrue : ResultCode.compareFalse };
}

/** RFC 4511 section 4.1.11: a control that isn't understood is ignored, unless it is critical. */
export function refuseCriticalControls(controls: readonly Control[], understood: readonly string[] = []): void {
  if (controls.some(({ oid, critical }) => critical && !understood.includes(oid))) {
    throw new LdapError(ResultCode.unavailableCriticalExtension, "a critical control is not supported here");
  }
}
