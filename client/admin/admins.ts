/** Reads who is in the admin group, and makes sure that the last admin is not removed. */
import type { Member } from "../../protocol/group.js";
import { ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { keyOf } from "../memberships.js";
import { shortName } from "../people.js";
import { endDateOf } from "./end-date.js";
import { MEMBER_ATTRIBUTES, NOBODY } from "./members.js";
import { statusesOf } from "./status.js";
import { isSame, matches, PERSON, refusal, type Team } from "./team.js";

export class Admins {
  private readonly dns: string[];
  private readonly keys: Set<string>;
  private readonly uids: string[];

  private constructor(
    private readonly team: Team,
    group: Entry | undefined,
  ) {
    this.dns = ["member", "uniqueMember"].flatMap((name) => group?.getAll(name) ?? []).filter((dn) => dn !== NOBODY);
    this.keys = new Set(this.dns.map(keyOf));
    this.uids = group?.getAll("memberUid") ?? [];
  }

  static async of(team: Team): Promise<Admins> {
    return new Admins(team, await team.session.read(team.info.adminGroup, MEMBER_ATTRIBUTES));
  }

  has({ dn, uid }: Member): boolean {
    return this.keys.has(keyOf(dn)) || (uid !== undefined && this.uids.includes(uid));
  }

  /** Whether `leaver` is the only admin who can log in and has no end date. */
  async isLast(leaver: Member): Promise<boolean> {
    if (!this.has(leaver)) return false;
    const others = (await this.people()).filter(
      (entry) => !isSame(entry.dn, leaver.dn) && endDateOf(entry, this.team.info) === undefined,
    );
    return !(await statusesOf(this.team.session, others)).includes("active");
  }

  async people(): Promise<Entry[]> {
    const found: Entry[] = [];
    for (const name of [...this.dns, ...this.uids]) found.push(...(await matches(this.team, PERSON, name)));
    return found;
  }

  async requireAnother(leaver: Member): Promise<void> {
    if (!(await this.isLast(leaver))) return;
    const problem = `${leaver.uid ?? shortName(leaver.dn)} is the last admin; make someone else an admin first, without an end date`;
    throw refusal(problem, ResultCode.unwillingToPerform);
  }
}
