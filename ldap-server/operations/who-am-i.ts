import { adminGroup, peopleBase } from "../../dse/places.js";
import { isoTime, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { isTokenBound } from "../identity.js";
import { type Call, isAdmin, type Outcome, unwilling } from "./call.js";

/** RFC 4532. */
export function whoAmI(value: Buffer | undefined, { identity }: Call): Outcome {
  if (value?.length) throw new LdapError(ResultCode.protocolError, "Who Am I takes no value");
  return { result: { ...SUCCESS, value: Buffer.from(identity.dn && `dn:${identity.dn}`) } };
}

/** Who Am I, with all else that a portal needs to know, so that it needs no settings but a URL. */
export async function describeSession(_request: object, call: Call): Promise<OwnResponse<"session">> {
  const { identity } = call;
  const { settings } = call.services.config;
  if (identity.kind === "anonymous") throw unwilling("bind first");
  const token = isTokenBound(identity) ? identity : undefined;
  return {
    dn: identity.dn,
    kind: identity.kind,
    admin: await isAdmin(call),
    canWrite: token?.canWrite ?? true,
    tokenId: token?.tokenId,
    issuedAt: isoTime(token?.issuedAt),
    expiresAt: isoTime(token?.expiresAt),
    editable: settings.selfWritable,
    suffixes: settings.suffixes.map(String),
    peopleBase: peopleBase(settings).text,
    adminGroup: adminGroup(settings).text,
  };
}
