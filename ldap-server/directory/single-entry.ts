import { Dn } from "../../protocol/dn.js";
import type { Entry } from "../../protocol/entry.js";
import { type Candidate, compileFilter, isSecret } from "../../protocol/matching.js";
import type { Control } from "../../protocol/message.js";
import type { CompareRequest, SearchRequest } from "../../protocol/requests.js";
import { LdapError, type Result, ResultCode, SUCCESS } from "../../protocol/result.js";
import { describe } from "../../protocol/schema/attributes.js";
import { Selection } from "../../protocol/selection.js";
import type { Exchange } from "./directory.js";

/** Answers a search or compare of an entry that is made up on the spot and has no children, such as the root DSE. */
export function answerFromEntry(entry: Entry, request: SearchRequest | CompareRequest, exchange: Exchange): Result {
  const candidate = { dn: Dn.parse(entry.dn), attributesFor: () => entry.attributes };
  if (request.type === "compare") return compare(candidate, request);
  if ((request.scope === "base" || request.scope === "sub") && compileFilter(request.filter)(candidate)) {
    exchange.send(new Selection(request).encode(candidate.dn, entry.attributes));
  }
  return SUCCESS;
}

export function compare(candidate: Candidate, { attribute, value }: CompareRequest): Result {
  const { type } = describe(attribute);
  if (isSecret(type)) throw new LdapError(ResultCode.insufficientAccessRights, `${type.name} cannot be compared`);
  if (!type.equality) throw new LdapError(ResultCode.inappropriateMatching, `${type.name} has no equality rule`);
  const matched = compileFilter({ type: "equal", attribute, value })(candidate);
  if (matched === undefined) throw new LdapError(ResultCode.invalidAttributeSyntax, `not a valid ${type.name} value`);
  if (!compileFilter({ type: "present", attribute })(candidate)) {
    throw new LdapError(ResultCode.noSuchAttribute, `the entry has no ${type.name}`);
  }
  return { code: matched ? ResultCode.compareTrue : ResultCode.compareFalse };
}

/** RFC 4511 section 4.1.11: a control that isn't understood is ignored, unless it is critical. */
export function refuseCriticalControls(controls: readonly Control[], understood: readonly string[] = []): void {
  if (controls.some(({ oid, critical }) => critical && !understood.includes(oid))) {
    throw new LdapError(ResultCode.unavailableCriticalExtension, "a critical control is not supported here");
  }
}
