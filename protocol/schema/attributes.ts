/** Attribute types by any of their names, and attribute descriptions (RFC 4512 section 2.5). */
import { Memo } from "../memo.js";
import { LdapError, ResultCode } from "../result.js";
import { ATTRIBUTE_TABLE } from "./attribute-table.js";
import { type Kind, KINDS } from "./kinds.js";

export interface AttributeType extends Kind {
  /** The same for every name, spelling and OID of the type. */
  readonly key: string;
  readonly name: string;
  readonly names: readonly string[];
  /** Undefined for a type that the schema doesn't know. */
  readonly oid?: string;
  readonly supertype?: string;
  readonly single?: boolean;
  readonly operational?: boolean;
  readonly maintained?: boolean;
}

export interface Description {
  readonly type: AttributeType;
  /** Lower case and sorted, without `binary`, which only says how values are sent. */
  readonly options: readonly string[];
  /** The same for every spelling of type and options. */
  readonly key: string;
  /** The spelling that is stored and returned. */
  readonly name: string;
}

const TYPE_FORM = /^(?:[a-z][\w-]*|(?:0|[1-9]\d*)(?:\.(?:0|[1-9]\d*))+)$/i;
const OPTION_FORM = /^[\w-]+$/;
const MAX_DESCRIPTION_LENGTH = 256;

export const ATTRIBUTE_TYPES: readonly AttributeType[] = ATTRIBUTE_TABLE.trim().split("\n").map(parseRow);

const typesByName = new Map(
  ATTRIBUTE_TYPES.flatMap((type) => [...type.names, type.oid ?? ""].map((name) => [name.toLowerCase(), type])),
);
const remembered = new Memo<Description>(2000);

function parseRow(row: string): AttributeType {
  const [oid, allNames = "", kind, ...flags] = row.split(/ +/);
  const names = allNames.split(",");
  const name = names[0] ?? "";
  const maintained = flags.includes("maintained");
  return {
    ...KINDS[kind as keyof typeof KINDS],
    key: name.toLowerCase(),
    name,
    names,
    oid,
    supertype: flags.find((flag) => flag.startsWith("<"))?.slice(1),
    single: flags.includes("single"),
    operational: maintained || flags.includes("operational"),
    maintained,
  };
}

/** Any well-formed name has a type: those outside the schema are case-insensitive text. */
export function findAttributeType(name: string): AttributeType | undefined {
  const key = name.toLowerCase();
  if (!TYPE_FORM.test(name)) return undefined;
  return typesByName.get(key) ?? { ...KINDS.unknown, key, name, names: [name] };
}

export function tryDescribe(text: string): Description | undefined {
  const known = remembered.get(text);
  if (known !== undefined || text.length > MAX_DESCRIPTION_LENGTH) return known;
  const [typeName = "", ...spelled] = text.split(";");
  const type = findAttributeType(typeName);
  if (type === undefined || !spelled.every((option) => OPTION_FORM.test(option))) return undefined;
  const all = [...new Set(spelled.map((option) => option.toLowerCase()))].sort();
  const options = all.filter((option) => option !== "binary");
  const description = { type, options, key: [type.key, ...options].join(";"), name: [type.name, ...all].join(";") };
  return remembered.set(text, description);
}

export function describe(text: string): Description {
  const description = tryDescribe(text);
  if (description !== undefined) return description;
  throw new LdapError(ResultCode.undefinedAttributeType, `${JSON.stringify(text.slice(0, 60))} is no attribute name`);
}

/** Whether asking for `wanted` also means `held`: `name` covers `cn`, and `cn` covers `cn;lang-es`. */
export function covers(wanted: Description, held: Description): boolean {
  if (wanted.type.key !== held.type.key && wanted.type.name !== held.type.supertype) return false;
  return wanted.options.every((option) =>
    // RFC 3866: an option that ends in a hyphen is a range of language tags.
    option.endsWith("-") ? held.options.some((tag) => `${tag}-`.startsWith(option)) : held.options.includes(option),
  );
}
