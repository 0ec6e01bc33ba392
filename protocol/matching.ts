/** Decides whether an entry matches a filter, in RFC 4511's three-valued logic: true, false or undefined. */
import type { Dn } from "./dn.js";
import { type Attribute, attribute } from "./entry.js";
import type { Comparison, ExtensibleFilter, Filter, SubstringsFilter } from "./filter.js";
import { LdapError, ResultCode } from "./result.js";
import { type AttributeType, covers, describe, type Description, tryDescribe } from "./schema/attributes.js";
import { KINDS } from "./schema/kinds.js";
import { findMatchingRule, type MatchingRule } from "./schema/matching-rules.js";
import { lineage } from "./schema/object-classes.js";

export interface Candidate {
  readonly dn: Dn;
  /** At least the attributes that `wanted` covers; all of them when it is undefined. */
  attributesFor(wanted: Description | undefined): readonly Attribute[];
  /** A short cut for an equality test on many values, if an index has the answer. */
  lookUp?(wanted: Description, value: Buffer): boolean | undefined;
}

export type Matcher = (candidate: Candidate) => boolean | undefined;
type ValueTest = (value: Buffer) => boolean;

/** Types that hold password hashes or keys. To a filter they are undefined, so that it cannot probe them. */
const SECRET_TYPES = new Set(
  (
    "userPassword authPassword passwordHistory pwdHistory sambaNTPassword sambaLMPassword sambaPasswordHistory " +
    "ipaNTHash krbPrincipalKey userPKCS12"
  )
    .toLowerCase()
    .split(" "),
);
const UNDEFINED: Matcher = () => undefined;

export function isSecret(type: AttributeType): boolean {
  return SECRET_TYPES.has(type.key);
}

/**
 * Roughly how many bytes may be compared for one entry before the next term is refused. An entry is matched without a
 * break, so this bounds how long a filter can hold up other clients.
 */
const MAX_WORK = 1024 * 1024;
const WORK_PER_ITEM = 32;

class Budget {
  spent = 0;

  /** Whether any value of a suitable attribute passes the test. */
  some(attributes: readonly Attribute[], isSuitable: (held: Description) => boolean, test: ValueTest): boolean {
    if (this.spent > MAX_WORK)
      throw new LdapError(ResultCode.adminLimitExceeded, "the filter is too costly for this entry");
    this.spent += attributes.length;
    return attributes.some(
      ({ name, values }) =>
        isSuitable(describe(name)) &&
        values.some((value) => {
          this.spent += WORK_PER_ITEM + value.length;
          return test(value);
        }),
    );
  }
}

export function compileFilter(filter: Filter): Matcher {
  const budget = new Budget();
  const matches = compile(filter, budget);
  return (candidate) => {
    budget.spent = 0;
    return matches(candidate);
  };
}

function compile(filter: Filter, budget: Budget): Matcher {
  switch (filter.type) {
    case "and":
    case "or":
      return combine(
        filter.filters.map((part) => compile(part, budget)),
        filter.type === "or",
      );
    case "not": {
      const inner = compile(filter.filter, budget);
      return (candidate) => {
        const matched = inner(candidate);
        return matched === undefined ? undefined : !matched;
      };
    }
    case "extensible":
      return compileExtensible(filter, budget);
  }
  const wanted = tryDescribe(filter.attribute);
  if (wanted === undefined || isSecret(wanted.type)) return UNDEFINED;
  let test: ValueTest | undefined;
  if (filter.type === "present") test = () => true;
  else if (filter.type === "substrings") test = substringsTest(wanted.type, filter);
  else test = comparisonTest(wanted.type, filter.type, filter.value);
  if (test === undefined) return UNDEFINED;
  const isWanted = (held: Description): boolean => covers(wanted, held);
  return (candidate) =>
    (filter.type === "equal" ? candidate.lookUp?.(wanted, filter.value) : undefined) ??
    budget.some(candidate.attributesFor(wanted), isWanted, test);
}

/** One `decisive` part settles it: true for OR, false for AND. */
function combine(parts: Matcher[], decisive: boolean): Matcher {
  return (candidate) => {
    let outcome: boolean | undefined = !decisive;
    for (const part of parts) {
      const matched = part(candidate);
      if (matched === decisive) return decisive;
      if (matched === undefined) outcome = undefined;
    }
    return outcome;
  };
}

function comparisonTest(type: AttributeType, comparison: Comparison, asserted: Buffer): ValueTest | undefined {
  const isEquality = comparison === "equal" || comparison === "approximate";
  const rule = findMatchingRule(isEquality ? type.equality : type.ordering);
  const normal = rule?.normalize(asserted);
  if (rule === undefined || normal === undefined) return undefined;
  if (comparison === "greaterOrEqual") return normalTest(rule, (value) => !rule.isLess(value, normal));
  if (comparison === "lessOrEqual") return normalTest(rule, (value) => !rule.isLess(normal, value));
  if (type.key !== "objectclass") return normalTest(rule, (value) => value === normal);
  // An inetOrgPerson is a person, whether or not the entry lists that class.
  return normalTest(rule, (name) => name === normal || lineage(name).some((one) => one.name.toLowerCase() === normal));
}

function normalTest(rule: MatchingRule, test: (normal: string) => boolean): ValueTest {
  return (value) => {
    const normal = rule.normalize(value);
    return normal !== undefined && test(normal);
  };
}

function substringsTest(type: AttributeType, filter: SubstringsFilter): ValueTest | undefined {
  const rule = findMatchingRule(type.substrings);
  if (rule === undefined) return undefined;
  const initial = filter.initial ? rule.normalize(filter.initial, true, false) : "";
  const final = filter.final ? rule.normalize(filter.final, false, true) : "";
  const any = filter.any.map((piece) => rule.normalize(piece, false, false)).filter((piece) => piece !== undefined);
  if (initial === undefined || final === undefined || any.length < filter.any.length) return undefined;
  return normalTest(rule, (value) => {
    if (!value.startsWith(initial) || !value.endsWith(final)) return false;
    let position = initial.length;
    for (const piece of any) {
      const found = value.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return position <= value.length - final.length;
  });
}

function compileExtensible(filter: ExtensibleFilter, budget: Budget): Matcher {
  const wanted = filter.attribute === undefined ? undefined : tryDescribe(filter.attribute);
  if (filter.attribute !== undefined && (wanted === undefined || isSecret(wanted.type))) return UNDEFINED;
  const rule = findMatchingRule(filter.rule ?? wanted?.type.equality);
  const normal = rule?.normalize(filter.value);
  if (rule === undefined || normal === undefined || rule.use === "substrings") return UNDEFINED;
  if (wanted !== undefined && !suits(rule, wanted.type)) return UNDEFINED;
  const test =
    wanted !== undefined && rule.name === wanted.type.equality
      ? comparisonTest(wanted.type, "equal", filter.value)
      : normalTest(rule, (value) => (rule.use === "ordering" ? rule.isLess(value, normal) : value === normal));
  if (test === undefined) return UNDEFINED;
  const isWanted = (held: Description): boolean =>
    wanted ? covers(wanted, held) : suits(rule, held.type) && !isSecret(held.type);
  const naming = ({ rdns }: Dn): Attribute[] => rdns.flat().map(({ type, value }) => attribute(type.name, value));
  return (candidate) =>
    budget.some(candidate.attributesFor(wanted), isWanted, test) ||
    (filter.dnAttributes && budget.some(naming(candidate.dn), isWanted, test));
}

const STRING_SYNTAXES = [KINDS.printable, KINDS.country, KINDS.telephone].map((kind) => kind.syntax);

function suits(rule: MatchingRule, type: AttributeType): boolean {
  if (rule.syntax === type.syntax || rule.name === type.equality) return true;
  return rule.syntax === KINDS.text.syntax && STRING_SYNTAXES.includes(type.syntax);
}
