/** Decides whether an entry matches a filter, in RFC 4511's three-valued logic: true, false or undefined. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Dn } from "./dn.js";
import { type Attribute, attribute } from "./entry.js";
import type { Comparison, ExtensibleFilter, Filter, SubstringsFilter } from "./filter.js";
import { MatchWork, PAUSED, tooCostly, type ValueTest, type Verdict } from "./match-work.js";
import { type AttributeType, covers, type Description, tryDescribe } from "./schema/attributes.js";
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

type Matcher = (candidate: Candidate) => Verdict;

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
/** To find a longer piece in a text, V8 may need as many steps as the two lengths multiplied. */
const LINEAR_SEARCH_LENGTH = 250;
const MAX_SEARCH_STEPS = 5_000_000;

export function isSecret(type: AttributeType): boolean {
  return SECRET_TYPES.has(type.key);
}

/** Past the `deadline`, which is by `performance.now()`, it may give PAUSED. It must then get the same entry again. */
export function compileFilter(filter: Filter): (candidate: Candidate, deadline?: number) => Verdict {
  const work = new MatchWork();
  const matches = compile(filter, work);
  let isPaused = false;
  return (candidate, deadline = Infinity) => {
    if (!isPaused) work.startEntry();
    work.deadline = deadline;
    const verdict = matches(candidate);
    isPaused = verdict === PAUSED;
    return verdict;
  };
}

/** Lets other clients run whenever a match takes long. */
export async function matchPatiently(filter: Filter, candidate: Candidate): Promise<boolean> {
  for (const matches = compileFilter(filter); ; await nextTurn()) {
    const verdict = matches(candidate, performance.now() + 2);
    if (verdict !== PAUSED) return verdict === true;
  }
}

function compile(filter: Filter, work: MatchWork): Matcher {
  switch (filter.type) {
    case "and":
    case "or":
      return combine(filter.filters, filter.type === "or", work);
    case "not": {
      const inner = compile(filter.filter, work);
      return (candidate) => {
        const matched = inner(candidate);
        return typeof matched === "boolean" ? !matched : matched;
      };
    }
    case "extensible":
      return compileExtensible(filter, work);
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
    work.some(candidate.attributesFor(wanted), isWanted, test);
}

/** One `decisive` part settles it: true for OR, false for AND. A part is compiled when its turn first comes. */
function combine(filters: readonly Filter[], decisive: boolean, work: MatchWork): Matcher {
  const parts: Matcher[] = [];
  let index = 0;
  let outcome: boolean | undefined = !decisive;
  return (candidate) => {
    for (let filter; outcome !== decisive && (filter = filters[index]);) {
      const matched = (parts[index] ??= compile(filter, work))(candidate);
      if (matched === PAUSED) return PAUSED;
      if (matched !== !decisive) outcome = matched;
      index++;
      if (work.isOver(assertedBytes(filter))) return PAUSED;
    }
    const verdict = outcome;
    [index, outcome] = [0, !decisive];
    return verdict;
  };
}

function assertedBytes(filter: Filter): number {
  if (filter.type === "not") return assertedBytes(filter.filter);
  if (filter.type !== "substrings") return "value" in filter ? filter.value.length : 0;
  return [filter.initial, ...filter.any, filter.final].reduce((sum, piece) => sum + (piece?.length ?? 0), 0);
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
      if (value.length * (piece.length - LINEAR_SEARCH_LENGTH) > MAX_SEARCH_STEPS) throw tooCostly();
      const found = value.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return position <= value.length - final.length;
  });
}

function compileExtensible(filter: ExtensibleFilter, work: MatchWork): Matcher {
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
    work.some(
      [...candidate.attributesFor(wanted), ...(filter.dnAttributes ? naming(candidate.dn) : [])],
      isWanted,
      test,
    );
}

const STRING_SYNTAXES = [KINDS.printable, KINDS.country, KINDS.telephone].map((kind) => kind.syntax);

function suits(rule: MatchingRule, type: AttributeType): boolean {
  if (rule.syntax === type.syntax || rule.name === type.equality) return true;
  return rule.syntax === KINDS.text.syntax && STRING_SYNTAXES.includes(type.syntax);
}
