import { Dn } from "../../protocol/dn.js";
import { isSecret } from "../../protocol/matching.js";
import type { WriteRequest } from "../../protocol/requests.js";
import { type AttributeType, describe } from "../../protocol/schema/attributes.js";

/** authPassword (RFC 3112), which the schema knows by name only. */
const AUTH_PASSWORD_OID = "1.3.6.1.4.1.4203.1.3.4";

/** The types that a write sets or removes, under any name, OID or option, and through an RDN too. */
export function writtenTypes(dn: Dn, request: WriteRequest): AttributeType[] {
  const naming = ({ rdns }: Dn): AttributeType[] => (rdns[0] ?? []).map(({ type }) => type);
  switch (request.type) {
    case "add":
      return [...naming(dn), ...request.attributes.map(({ name }) => describe(name).type)];
    case "modify":
      return request.changes.map(({ name }) => describe(name).type);
    case "rename":
      return [...naming(dn), ...naming(Dn.parse(request.newRdn))];
    case "delete":
      return [];
  }
}

export function isPasswordType(type: AttributeType): boolean {
  return isSecret(type) || type.key === AUTH_PASSWORD_OID;
}

/**
 * Whether writing a type could end an account's access. This is a broad guess: locks, dates, roles and policies are
 * nearly all operational attributes, or outside the schema that the front knows.
 */
export function mayEndAccess(type: AttributeType): boolean {
  return type.operational === true || type.oid === undefined || type.key === "shadowexpire";
}
