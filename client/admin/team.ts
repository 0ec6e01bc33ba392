/** What all of an admin's work starts from: their session, and finding entries by the names that people use. */
import { STATUS_ATTRIBUTES } from "../../protocol/account-status.js";
import { Dn } from "../../protocol/dn.js";
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { GROUP_FILTER } from "../../protocol/group.js";
import { namingAttributesOf, PEOPLE_FILTER } from "../../protocol/person.js";
import { hasCode, LdapError, ResultCode } from "../../protocol/result.js";
import { containerClass } from "../../protocol/schema/object-classes.js";
import type { Entry } from "../entry.js";
import type { SearchOptions, Session, SessionInfo } from "../session.js";

/** Everything is done as the bound admin, so the directory has the last word on each step. */
export interface Team {
  readonly session: Session;
  readonly info: SessionInfo;
}

export interface Kind {
  readonly what: string;
  readonly filter: string;
  readonly attributes: readonly string[];
  /** Tried in turn, until one matches anything. */
  naming(name: string): string[];
}

export const SUMMARY_ATTRIBUTES = ["objectClass", "uid", "cn", "displayName", "mail", ...STATUS_ATTRIBUTES];

export const PERSON: Kind = {
  what: "user",
  filter: PEOPLE_FILTER,
  attributes: [...SUMMARY_ATTRIBUTES, "memberOf", "givenName", "sn", "loginShell", "uidNumber", "homeDirectory"],
  naming: namingAttributesOf,
};

/** People, and by their DN whatever else can log in. */
export const USER: Kind = {
  ...PERSON,
  filter: `(|${PEOPLE_FILTER}(objectClass=simpleSecurityObject)(objectClass=nsAccount))`,
};

export const GROUP: Kind = {
  what: "group",
  filter: GROUP_FILTER,
  attributes: ["objectClass", "cn", "gidNumber", "description"],
  naming: () => ["cn"],
};

/** Only classes that every server knows are negated: on OpenLDAP, the negation of an unknown class matches nothing. */
export const MACHINE: Kind = {
  what: "service account or host",
  filter: `(&(|(objectClass=applicationProcess)(objectClass=device))(|(objectClass=simpleSecurityObject)(objectClass=nsAccount))(!(objectClass=person))(!(objectClass=posixAccount)))`,
  attributes: ["objectClass", "cn", "description"],
  naming: () => ["cn"],
};

export async function teamOf(session: Session): Promise<Team> {
  return { session, info: await session.call("session", {}) };
}

export function refusal(message: string, code: number = ResultCode.constraintViolation): LdapError {
  return new LdapError(code, message);
}

export function isSame(left: string, right: string | undefined): boolean {
  return Dn.parse(left).equals(Dn.tryParse(right ?? ""));
}

export async function matches({ session, info }: Team, kind: Kind, name: string): Promise<Entry[]> {
  const { filter, attributes } = kind;
  if (Dn.tryParse(name)?.rdns.length) {
    const found = await session.search(name, { scope: "base", filter, attributes });
    if (found.length > 0) return found;
  }
  for (const attribute of name === "" ? [] : kind.naming(name)) {
    const options = { filter: `(&(${attribute}=${escapeFilterValue(name)})${filter})`, attributes };
    const found = (await Promise.all(info.suffixes.map((suffix) => session.search(suffix, options)))).flat();
    if (found.length > 0) return found;
  }
  return [];
}

/** By DN or by name. It must match one entry. */
export async function find(team: Team, kind: Kind, name: string): Promise<Entry> {
  const [entry, ...others] = await matches(team, kind, name);
  if (entry && others.length === 0) return entry;
  const problem = entry ? `several ${kind.what}s have that name; give its full DN` : `there is no such ${kind.what}`;
  throw refusal(problem, ResultCode.noSuchObject);
}

export interface Found<Item> {
  readonly items: Item[];
  /** A limit of the directory hid some matches, or it referred to another server for them. */
  readonly isCutShort: boolean;
}

/** The first `most` matches in all suffixes that `isWanted` accepts. */
export async function collect(
  { session, info }: Team,
  options: SearchOptions,
  most = Infinity,
  isWanted: (entry: Entry) => boolean = () => true,
): Promise<Found<Entry>> {
  const items: Entry[] = [];
  let isCutShort = false;
  for (const suffix of info.suffixes) {
    try {
      for await (const entry of session.entries(suffix, options, () => (isCutShort = true))) {
        if (isWanted(entry) && items.push(entry) >= most) return { items, isCutShort };
      }
    } catch (error) {
      if (!hasCode(error, ResultCode.sizeLimitExceeded, ResultCode.adminLimitExceeded, ResultCode.timeLimitExceeded))
        throw error;
      isCutShort = true;
    }
  }
  return { items, isCutShort };
}

/** Makes a folder for entries, and those above it, if the directory has none yet. */
export async function ensureContainer(team: Team, dn: Dn): Promise<void> {
  const { session, info } = team;
  const [naming] = dn.rdn;
  if (!naming || info.suffixes.some((suffix) => isSame(suffix, dn.text)) || (await session.read(dn.text, ["1.1"])))
    return;
  await ensureContainer(team, dn.parent);
  const attributes = { objectClass: ["top", containerClass(naming.type.key)], [naming.type.name]: naming.value };
  await tolerating(session.add(dn.text, attributes), ResultCode.entryAlreadyExists);
}

export async function tolerating(work: Promise<unknown>, ...codes: number[]): Promise<void> {
  await work.catch((error: unknown) => {
    if (!hasCode(error, ...codes)) throw error;
  });
}

/** For names and descriptions. */
export function checkLine(text: string, what: string, longest: number): string {
  const trimmed = text.trim();
  if (trimmed !== "" && trimmed.length <= longest && !/\p{Cc}/u.test(trimmed)) return trimmed;
  throw refusal(`${what} must have 1 to ${longest} characters, on one line`);
}
