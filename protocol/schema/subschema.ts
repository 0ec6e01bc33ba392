/** The schema in the form that clients read (RFC 4512 section 4.1). */
import { type Entry, entryOf } from "../entry.js";
import { ATTRIBUTE_TYPES, type AttributeType } from "./attributes.js";
import { MATCHING_RULES } from "./matching-rules.js";
import { OBJECT_CLASSES, type ObjectClass } from "./object-classes.js";

export const SUBSCHEMA_DN = "cn=Subschema";

export function subschemaEntry(): Entry {
  const syntaxes = new Set(ATTRIBUTE_TYPES.map(({ syntax }) => `( ${syntax.oid} DESC '${syntax.name}' )`));
  return entryOf(SUBSCHEMA_DN, {
    objectClass: ["top", "subschema", "extensibleObject"],
    cn: "Subschema",
    ldapSyntaxes: [...syntaxes],
    matchingRules: MATCHING_RULES.map((rule) => `( ${rule.oid} NAME '${rule.name}' SYNTAX ${rule.syntax.oid} )`),
    attributeTypes: ATTRIBUTE_TYPES.map(defineAttribute),
    objectClasses: OBJECT_CLASSES.map(defineClass),
  });
}

function defineAttribute(type: AttributeType): string {
  const quoted = type.names.map((name) => `'${name}'`);
  return definition(type.oid, `NAME ${group(quoted, " ")}`, [
    type.supertype && `SUP ${type.supertype}`,
    type.equality && `EQUALITY ${type.equality}`,
    type.ordering && `ORDERING ${type.ordering}`,
    type.substrings && `SUBSTR ${type.substrings}`,
    `SYNTAX ${type.syntax.oid}`,
    type.single && "SINGLE-VALUE",
    type.maintained && "NO-USER-MODIFICATION",
    type.operational && "USAGE directoryOperation",
  ]);
}

function defineClass({ oid, name, kind, superclass, required, optional }: ObjectClass): string {
  return definition(oid, `NAME '${name}'`, [
    superclass && `SUP ${superclass}`,
    kind.toUpperCase(),
    required.length > 0 && `MUST ${group(required, " $ ")}`,
    optional.length > 0 && `MAY ${group(optional, " $ ")}`,
  ]);
}

function definition(oid: string | undefined, name: string, fields: (string | boolean | undefined)[]): string {
  return ["(", oid, name, ...fields.filter(Boolean), ")"].join(" ");
}

function group(items: readonly string[], separator: string): string {
  return items.length === 1 ? items.join() : `( ${items.join(separator)} )`;
}
