/** Matching rules (RFC 4517 section 4). Each compares normal forms; a value that has none matches nothing. */
import { isAscii, isUtf8 } from "node:buffer";
import { Dn } from "../dn.js";
import { parseGeneralizedTime } from "../generalized-time.js";
import type { AttributeType } from "./attributes.js";
import { KINDS, type Syntax } from "./kinds.js";
import { findObjectClass } from "./object-classes.js";
import { foldCase, foldSpaces, keepCase } from "./prepare.js";

/** The two flags are false for the inner edges of a substring. */
type Normalize = (value: Buffer, trimStart?: boolean, trimEnd?: boolean) => string | undefined;

export interface MatchingRule {
  readonly oid: string;
  readonly name: string;
  readonly syntax: Syntax;
  readonly use: "equality" | "ordering" | "substrings";
  readonly normalize: Normalize;
  readonly isLess: (left: string, right: string) => boolean;
}

function text(accepts: (value: Buffer) => boolean, fold: (text: string) => string): Normalize {
  return (value, trimStart, trimEnd) =>
    accepts(value) ? foldSpaces(fold(value.toString()), trimStart, trimEnd) : undefined;
}

function shaped(form: RegExp, fold: (text: string) => string = String): Normalize {
  return (value) => (form.test(value.toString()) ? fold(value.toString()) : undefined);
}

const isText = (value: Buffer): boolean => value.length > 0 && isUtf8(value);
const caseIgnore = text(isText, foldCase);
const list: Normalize = (value, ...edges) => caseIgnore(value, ...edges)?.replace(/ ?\$ ?/g, "$");
const digits = shaped(/^[0-9 ]+$/, (number) => number.replaceAll(" ", ""));
const telephone = shaped(/^[ -~]+$/, (number) => number.toLowerCase().replace(/[ -]/g, ""));
const time: Normalize = (value) => parseGeneralizedTime(value.toString())?.toString();
const distinguishedName: Normalize = (value) => Dn.tryParse(value.toString())?.key;
const objectIdentifier = shaped(/^[\w.-]+$/, (name) => (findObjectClass(name)?.name ?? name).toLowerCase());
const uuid = shaped(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i, foldCase);
const uniqueMember: Normalize = (value) => {
  const [name = "", uid = ""] = value.toString().split(/(?=#'[01]*'B$)/);
  return Dn.tryParse(name)?.key.concat(uid);
};

const byBytes = (left: string, right: string): boolean => Buffer.compare(Buffer.from(left), Buffer.from(right)) < 0;

/** Integers of any size, without the quadratic cost of parsing them. */
function byNumber(left: string, right: string): boolean {
  if (left.startsWith("-") && right.startsWith("-")) return byNumber(right.slice(1), left.slice(1));
  if (left.startsWith("-") || right.startsWith("-")) return left.startsWith("-");
  return left.length === right.length ? left < right : left.length < right.length;
}

/** The equality, ordering and substrings rules that share one normal form. A bare number is an OID under 2.5.13. */
function family(
  prefix: string,
  { syntax }: { syntax: Syntax },
  normalize: Normalize,
  oids: Partial<Record<MatchingRule["use"], number | string>>,
  isLess = byBytes,
): MatchingRule[] {
  const suffixes = { equality: "Match", ordering: "OrderingMatch", substrings: "SubstringsMatch" };
  return (["equality", "ordering", "substrings"] as const).flatMap((use) => {
    const oid = typeof oids[use] === "number" ? `2.5.13.${oids[use]}` : oids[use];
    return oid === undefined ? [] : [{ oid, name: prefix + suffixes[use], syntax, use, normalize, isLess }];
  });
}

const IA5 = "1.3.6.1.4.1.1466.109.114";

export const MATCHING_RULES: readonly MatchingRule[] = [
  family("objectIdentifier", KINDS.oid, objectIdentifier, { equality: 0 }),
  family("distinguishedName", KINDS.dn, distinguishedName, { equality: 1 }),
  family("caseIgnore", KINDS.text, caseIgnore, { equality: 2, ordering: 3, substrings: 4 }),
  family("caseExact", KINDS.text, text(isText, keepCase), { equality: 5, ordering: 6, substrings: 7 }),
  family("numericString", KINDS.numeric, digits, { equality: 8, ordering: 9, substrings: 10 }),
  family("caseIgnoreList", KINDS.address, list, { equality: 11, substrings: 12 }),
  family("boolean", KINDS.boolean, shaped(/^(TRUE|FALSE)$/), { equality: 13 }),
  family("integer", KINDS.integer, shaped(/^(0|-?[1-9]\d*)$/), { equality: 14, ordering: 15 }, byNumber),
  family("bitString", KINDS.bits, shaped(/^'[01]*'B$/), { equality: 16 }),
  family("octetString", KINDS.octets, (value) => value.toString("latin1"), { equality: 17, ordering: 18 }),
  family("telephoneNumber", KINDS.telephone, telephone, { equality: 20, substrings: 21 }),
  family("uniqueMember", KINDS.uniqueMember, uniqueMember, { equality: 23 }),
  family("generalizedTime", KINDS.time, time, { equality: 27, ordering: 28 }, byNumber),
  family("caseExactIA5", KINDS.ascii, text(isAscii, String), {
    equality: `${IA5}.1`,
    substrings: "1.3.6.1.4.1.4203.1.2.1",
  }),
  family("caseIgnoreIA5", KINDS.ascii, text(isAscii, foldCase), { equality: `${IA5}.2`, substrings: `${IA5}.3` }),
  family("UUID", KINDS.uuid, uuid, { equality: "1.3.6.1.1.16.2", ordering: "1.3.6.1.1.16.3" }),
].flat();

const rulesByName = new Map(
  MATCHING_RULES.flatMap((rule) => [rule.name, rule.name.toLowerCase(), rule.oid].map((name) => [name, rule])),
);

export function findMatchingRule(name: string | undefined): MatchingRule | undefined {
  return name === undefined ? undefined : (rulesByName.get(name) ?? rulesByName.get(name.toLowerCase()));
}

/** What makes two values of a type the same: the equality rule, or else their bytes. */
export function valueKey(type: AttributeType, value: Buffer): string {
  return findMatchingRule(type.equality)?.normalize(value) ?? value.toString("latin1");
}

export function isValidValue(type: AttributeType, value: Buffer): boolean {
  if (type.oid === undefined) return true;
  const rule = findMatchingRule(type.equality);
  if (rule !== undefined && rule.normalize(value) === undefined) return false;
  return type.syntax.form?.test(value.toString()) ?? true;
}
