/** What a client's write must satisfy. Only what the schema knows is enforced; anything else is let through. */
import type { Dn, Rdn } from "../../../protocol/dn.js";
import { isSecret } from "../../../protocol/matching.js";
import type { Change } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { isValidValue } from "../../../protocol/schema/matching-rules.js";
import { findObjectClass, lineage, structuralClass } from "../../../protocol/schema/object-classes.js";
import { Draft } from "./draft.js";

/** What can be told of a change without looking at the entry. */
export function checkChange({ operation, name, values }: Change): void {
  const { type } = describe(name);
  if (type.maintained) throw new LdapError(ResultCode.constraintViolation, `${type.name} is kept by the server`);
  // A value under an option would be a password or a lock that nothing looks at.
  if ((type.key === "userpassword" || type.operational) && name.includes(";")) {
    throw new LdapError(ResultCode.undefinedAttributeType, `${type.name} takes no options`);
  }
  const isValid = (value: Buffer): boolean =>
    type.key === "nsaccountlock" ? /^(true|false)$/i.test(value.toString()) : isValidValue(type, value);
  if (!values.every(isValid)) {
    const form = type.key === "nsaccountlock" ? "true or false" : `a valid ${type.syntax.name}`;
    throw new LdapError(ResultCode.invalidAttributeSyntax, `${type.name}: the value must be ${form}`);
  }
  const setsValues = operation === "add" || operation === "replace";
  if (setsValues && type.single && values.length > 1) throw onlyOneValue(type.name);
  if (setsValues && !new Draft().merge(name, values)) {
    throw new LdapError(ResultCode.attributeOrValueExists, `${type.name}: a value is given twice`);
  }
}

function onlyOneValue(name: string): LdapError {
  return new LdapError(ResultCode.constraintViolation, `${name} can have only one value`);
}

export function checkRdn(rdn: Rdn): void {
  for (const { type, value } of rdn) {
    if (isSecret(type) || type.operational || !type.equality) {
      throw new LdapError(ResultCode.namingViolation, `${type.name} cannot name an entry`);
    }
    if (!isValidValue(type, Buffer.from(value))) throw new LdapError(ResultCode.invalidDnSyntax, "invalid DN");
  }
}

/** Imported entries are taken as they came, so a change is not refused for a fault that was there `before`. */
export function checkEntry(dn: Dn, draft: Draft, before?: Draft): void {
  for (const { name } of draft.attributes) {
    if (describe(name).type.single && draft.values(name).length > Math.max(1, before?.values(name).length ?? 0)) {
      throw onlyOneValue(name);
    }
  }
  for (const { type, value } of dn.rdn) {
    if (!draft.has(type.name, Buffer.from(value))) {
      throw new LdapError(ResultCode.namingViolation, `${type.name} names the entry, so that value must stay`);
    }
  }
  const known = new Set(before && classProblems(before));
  const problem = classProblems(draft).find((each) => !known.has(each));
  if (problem !== undefined) throw new LdapError(ResultCode.objectClassViolation, problem);
  const structural = before && structuralClass(before.texts("objectClass"));
  if (structural && !draft.texts("objectClass").flatMap(lineage).includes(structural)) {
    throw new LdapError(ResultCode.objectClassModsProhibited, `the entry must remain a ${structural.name}`);
  }
}

function classProblems(draft: Draft): string[] {
  const classes = draft.texts("objectClass");
  if (classes.length === 0) return ["an entry needs an objectClass"];
  if (classes.every(findObjectClass) && !structuralClass(classes)) return ["an entry needs a structural class"];
  const held = new Set(draft.attributes.map(({ name }) => describe(name).type.name));
  return classes
    .flatMap(lineage)
    .flatMap(({ name, required }) => required.filter((one) => !held.has(one)).map((one) => `${name} requires ${one}`));
}
