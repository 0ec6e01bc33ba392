/** What admins do to other users. The directory has the last word on each of these. */
import {
  type Entry,
  escapeFilterValue,
  hasCode,
  ResultCode,
  type SearchOptions,
  type Session,
  type SessionInfo,
} from "../../client/index.js";
import { lock, unlock } from "../../client/admin/status.js";
import * as people from "../../client/people.js";
import { STATUS_WORDS } from "../../protocol/account-status.js";
import { Problem } from "../http/problem.js";
import { asGroups, type Group, groupsOf } from "./groups.js";

export const PAGE_SIZE = 25;
/** Up to this many matches are sorted by name. More are paged in the directory's own order. */
const MAX_SORTED = 1000;

export interface UserPage {
  users: people.UserSummary[];
  hasMore: boolean;
  /** The directory's size limit hid some matches. */
  isCutShort: boolean;
}

export interface UserDetails extends people.UserSummary {
  groups: Group[];
}

export function requireAdmin(info: SessionInfo): void {
  if (!info.admin) throw new Problem(403, "Only admins may do this.");
}

export class Administration {
  constructor(
    private readonly session: Session,
    private readonly info: SessionInfo,
  ) {
    requireAdmin(info);
  }

  /** LDAP's page cookies die with their connection, so each page is read from the start. */
  async findUsers(query: string, page: number, pageSize = PAGE_SIZE): Promise<UserPage> {
    const text = escapeFilterValue(query.trim());
    const matches = ["uid", "cn", "displayName", "mail"].map((name) => `(${name}=*${text}*)`).join("");
    const filter = text ? `(&${people.PEOPLE_FILTER}(|${matches}))` : people.PEOPLE_FILTER;
    const end = page * pageSize;
    const options = { filter, attributes: people.SUMMARY_ATTRIBUTES };
    const { entries, isCutShort } = await this.collect(options, Math.max(end, MAX_SORTED) + 1);
    const named = entries.map((entry) => ({ entry, ...people.summarise(entry) }));
    if (named.length <= MAX_SORTED)
      named.sort((left, right) => left.name.localeCompare(right.name) || left.dn.localeCompare(right.dn));
    const shown = named.slice(end - pageSize, end).map(({ entry }) => entry);
    return { users: await people.withStatuses(this.session, shown), hasMore: named.length > end, isCutShort };
  }

  async user(name: string): Promise<UserDetails> {
    const entry = await this.entryOf(name);
    const [summary] = await people.withStatuses(this.session, [entry]);
    return { ...summary!, groups: await groupsOf(this.session, this.info.suffixes, entry) };
  }

  /** The first thousand. */
  async groups(): Promise<Group[]> {
    const { entries } = await this.collect({ filter: people.GROUPS_FILTER, attributes: ["1.1"] }, MAX_SORTED);
    return asGroups(entries.map(({ dn }) => dn));
  }

  async setMembership(name: string, groupName: string, isMember: boolean): Promise<void> {
    const wanted = {
      what: "group",
      filter: people.GROUPS_FILTER,
      namingAttributes: ["cn"],
      attributes: ["objectClass"],
    };
    const group = await people.findOne(this.session, this.info.suffixes, { ...wanted, name: groupName });
    await people.setMembership(this.session, group, people.summarise(await this.entryOf(name)), isMember);
  }

  async setLocked(name: string, isLocked: boolean): Promise<void> {
    const entry = await this.entryOf(name);
    if (isLocked && entry.dn === this.info.dn) throw new Problem(409, "You cannot lock your own account.");
    const status = await (isLocked ? lock(this.session, entry.dn) : unlock(this.session, entry));
    if (status && status !== "active") throw new Problem(409, `The account still ${STATUS_WORDS[status]}.`);
  }

  async signOut(name: string): Promise<void> {
    await this.session.call("revokeUser", { user: name });
  }

  private entryOf(name: string): Promise<Entry> {
    return people.findUser(this.session, this.info.suffixes, name);
  }

  private async collect(options: SearchOptions, most: number): Promise<{ entries: Entry[]; isCutShort: boolean }> {
    const entries: Entry[] = [];
    try {
      for (const suffix of this.info.suffixes) {
        for await (const entry of this.session.entries(suffix, options)) {
          if (entries.push(entry) >= most) return { entries, isCutShort: false };
        }
      }
    } catch (error) {
      if (!hasCode(error, ResultCode.sizeLimitExceeded, ResultCode.adminLimitExceeded)) throw error;
      return { entries, isCutShort: true };
    }
    return { entries, isCutShort: false };
  }
}
