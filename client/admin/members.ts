/** Changing who is in a group, and keeping groups in step where the directory does not. */
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { type Member, memberLists } from "../../protocol/group.js";
import { hasCode, ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { listing } from "../memberships.js";
import type { Change } from "../session.js";
import { refusal, type Team, tolerating } from "./team.js";

export const MEMBER_ATTRIBUTES = ["member", "uniqueMember", "memberUid"];
/** OpenLDAP lets no group be empty, so the empty DN, which is nobody's, stands in. */
export const NOBODY = "";

/** `group` must have been read with its objectClass. Adding someone who is already a member is no error. */
export async function addTo({ session, info }: Team, group: Entry, member: Member): Promise<void> {
  const [list] = memberLists(group.getAll("objectClass"), member);
  if (list === undefined)
    throw refusal("that group can hold only people with a username", ResultCode.objectClassViolation);
  const change = { operation: "add", name: list.name, values: list.value } as const;
  await tolerating(session.modify(group.dn, [change]), ResultCode.attributeOrValueExists);
  if (info.directory === "OpenLDAP" && list.name !== "memberUid") {
    await tolerating(
      session.modify(group.dn, [{ ...change, operation: "delete", values: NOBODY }]),
      ResultCode.noSuchAttribute,
    );
  }
}

/** Removes a member from all of a group's member attributes in one write. A `successor` is added in its place. */
export async function takeFrom({ session }: Team, group: string, member: Member, successor?: Member): Promise<void> {
  const changes: Change[] = [];
  for (const name of MEMBER_ATTRIBUTES) {
    const [value, next] = [member, successor].map((each) => (name === "memberUid" ? each?.uid : each?.dn));
    const holds = async (text: string): Promise<boolean> =>
      (
        await session.search(group, {
          scope: "base",
          filter: `(${name}=${escapeFilterValue(text)})`,
          attributes: ["1.1"],
        })
      ).length > 0;
    if (value === undefined || value === next || !(await holds(value))) continue;
    if (next !== undefined && !(await holds(next))) changes.push({ operation: "add", name, values: next });
    changes.push({ operation: "delete", name, values: value });
  }
  if (changes.length === 0) return;
  try {
    await session.modify(group, changes);
  } catch (error) {
    // A server's own plug-in may have got there first.
    if (hasCode(error, ResultCode.noSuchAttribute, ResultCode.attributeOrValueExists)) return;
    if (!hasCode(error, ResultCode.objectClassViolation)) throw error;
    const standIns = changes.filter(({ name }) => name !== "memberUid");
    await session.modify(group, [
      ...changes,
      ...standIns.map(({ name }): Change => ({ operation: "add", name, values: NOBODY })),
    ]);
  }
}

/**
 * Runs a delete, or a rename to `successor`, and updates the groups that list the member. Otherwise a newcomer who
 * takes the old name would inherit its rights.
 */
export async function followInGroups(
  team: Team,
  member: Member,
  successor: Member | undefined,
  change: () => Promise<unknown>,
): Promise<void> {
  const groups = team.info.directory === "embedded" ? [] : await listing(team.session, team.info, [member]);
  await change();
  const missed: string[] = [];
  for (const group of groups) await takeFrom(team, group, member, successor).catch(() => missed.push(group));
  if (missed.length > 0) {
    throw refusal(
      `that is done, but these groups could not be changed and still list the old name: ${missed.join("; ")}`,
    );
  }
}
