/** Finding people by a part of their name, with or without its accents. */
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { PEOPLE_FILTER } from "../../protocol/person.js";
import type { Entry } from "../entry.js";
import { summarise } from "../people.js";
import { summaries, type UserSummary } from "./people.js";
import { collect, type Found, matches, PERSON, SUMMARY_ATTRIBUTES, type Team } from "./team.js";

export const PAGE_SIZE = 25;
/** Up to this many matches are sorted by name. More are paged in the directory's own order. */
const MAX_SORTED = 1000;
const NAMES = ["cn", "displayName"];
/** Limits on how much of the query goes into the filter. The rest is compared here, to keep the filter short. */
const MAX_LETTERS = 4;
const MAX_START = 8;
/** The letters that Unicode does not take apart into a plain one and a mark. */
const SPECIAL: Record<string, string> = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", ı: "i", þ: "th" };

export interface UserPage extends Found<UserSummary> {
  readonly hasMore: boolean;
}

function plain(text: string): string {
  return text
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]/g, (letter) => SPECIAL[letter] ?? letter);
}

const ACCENTED_RANGES = [
  [0xdf, 0x17f],
  [0x1a1, 0x21b],
  [0x1ea1, 0x1ef9],
] as const;
let accented: { letter: string; reading: string }[] | undefined;

/** The accented Latin letters that read as a plain one. */
function variantsOf(plainLetter: string): string[] {
  accented ??= ACCENTED_RANGES.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, index) => String.fromCharCode(first + index)),
  )
    .filter((letter) => letter === letter.toLowerCase())
    .map((letter) => ({ letter, reading: plain(letter) }));
  return /[a-z]/.test(plainLetter)
    ? accented.flatMap(({ letter, reading }) => (reading.includes(plainLetter) ? letter : []))
    : [];
}

/**
 * No LDAP server ignores accents, so this builds filter terms for accented names that may match the query. Such a name
 * has the query's letters unchanged up to its first accent, an accent on one of them, and each of them in some form.
 * The terms match too much, and the caller drops the false matches.
 */
function accentFilter(query: string): string {
  const run =
    query
      .match(/[a-z][a-z ]*/g)
      ?.sort((left, right) => right.length - left.length)[0]
      ?.trim() ?? "";
  const start = run.slice(0, MAX_START);
  const pieces = [...start].flatMap((letter, index) =>
    variantsOf(letter).map((variant) => start.slice(0, index) + variant),
  );
  // The first accent may come before or after this part of the query.
  if (start !== query) pieces.push(start.trim());
  const accents = [...new Set(query.match(/[a-z]/g))].flatMap(variantsOf);
  const lastLetters = [...new Set(run.match(/[a-z]/g))].slice(-MAX_LETTERS);
  const forName = (name: string): string => {
    const anyOf = (texts: readonly string[]): string => `(|${texts.map((text) => `(${name}=*${text}*)`).join("")})`;
    const each = lastLetters.map((letter) => anyOf([letter, ...variantsOf(letter)]));
    return `(&(${name}=*)${anyOf(pieces)}${anyOf(accents)}${each.join("")})`;
  };
  return accents.length > 0 && pieces.length > 0 ? NAMES.map(forName).join("") : "";
}

/** LDAP's page cookies die with their connection, so each page is read from the start. */
export async function findUsers(team: Team, query: string, page = 1, pageSize = PAGE_SIZE): Promise<UserPage> {
  const end = page * pageSize;
  const { items, isCutShort } = await findEntries(team, query.trim(), Math.max(end, MAX_SORTED) + 1);
  const named = items.map((entry) => ({ entry, ...summarise(entry) }));
  if (named.length <= MAX_SORTED)
    named.sort((left, right) => left.name.localeCompare(right.name) || left.dn.localeCompare(right.dn));
  const shown = named.slice(end - pageSize, end).map(({ entry }) => entry);
  return { items: await summaries(team, shown), hasMore: named.length > end, isCutShort };
}

export async function listUsers(team: Team, query = ""): Promise<Found<UserSummary>> {
  const { items, isCutShort } = await findEntries(team, query.trim(), Infinity);
  const users = await summaries(team, items);
  return {
    items: users.sort((left, right) => (left.uid ?? left.name).localeCompare(right.uid ?? right.name)),
    isCutShort,
  };
}

async function findEntries(team: Team, query: string, most: number): Promise<Found<Entry>> {
  const search = (terms: string, isWanted?: (entry: Entry) => boolean): Promise<Found<Entry>> =>
    collect(team, { filter: `(&${PEOPLE_FILTER}${terms})`, attributes: SUMMARY_ATTRIBUTES }, most, isWanted);
  if (query === "") return search("");
  const texts = [...new Set([query, plain(query) || query])].map(escapeFilterValue);
  const parts = texts.flatMap((text) => ["uid", ...NAMES, "mail"].map((name) => `(${name}=*${text}*)`));
  const readsSo = (entry: Entry): boolean =>
    NAMES.flatMap((name) => entry.getAll(name)).some((name) => plain(name).includes(plain(query)));
  const accents = accentFilter(plain(query));
  // Exact matches get a search of their own, so that a size limit on the wider searches cannot hide them.
  const passes = [
    { items: await matches(team, PERSON, query), isCutShort: false },
    await search(`(|${parts.join("")})`),
  ];
  if (accents) passes.push(await search(`(|${accents})`, readsSo));
  const distinct = new Map(passes.flatMap(({ items }) => items).map((entry) => [entry.dn, entry]));
  return { items: [...distinct.values()], isCutShort: passes.some(({ isCutShort }) => isCutShort) };
}
