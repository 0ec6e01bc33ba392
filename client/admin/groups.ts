/** Adding, reading, changing and removing groups. */
import { Dn } from "../../protocol/dn.js";
import type { Member } from "../../protocol/group.js";
import type { LinkKind } from "../../protocol/shapes.js";
import { NEXT_NUMBER } from "../../protocol/person.js";
import { hasCode, ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { asGroups, type Group, groupsAbove, keyOf, listing } from "../memberships.js";
import { shortName, uidOf } from "../people.js";
import { Admins } from "./admins.js";
import { addTo, followInGroups, MEMBER_ATTRIBUTES, NOBODY, takeFrom } from "./members.js";
import {
  checkLine,
  collect,
  ensureContainer,
  find,
  type Found,
  GROUP,
  isSame,
  MACHINE,
  matches,
  refusal,
  type Team,
  USER,
} from "./team.js";

export interface GroupMember {
  kind: "user" | "group" | "account";
  name: string;
  /** Undefined for a member that is listed by username. */
  dn?: string;
}

export interface GroupDetails extends Group {
  description?: string;
  gidNumber?: number;
  /** Its direct members are the admins. */
  admin: boolean;
  members: GroupMember[];
  memberOf: Group[];
}

const ONLY_PEOPLE = "only people can be admins, and each must be added by name";
const MEMBER_KINDS = { user: USER, group: GROUP, account: MACHINE };

export async function listGroups(team: Team, most?: number): Promise<Found<Group>> {
  const { items, isCutShort } = await collect(team, { filter: GROUP.filter, attributes: ["1.1"] }, most);
  return { items: asGroups(items.map(({ dn }) => dn)), isCutShort };
}

export async function showGroup(team: Team, name: string): Promise<GroupDetails> {
  const entry = await find(team, { ...GROUP, attributes: [...GROUP.attributes, ...MEMBER_ATTRIBUTES] }, name);
  const others = await Promise.all(
    [GROUP, MACHINE].map(({ filter }) => collect(team, { filter, attributes: ["1.1"] })),
  );
  const [groups, machines] = others.map(({ items }) => new Set(items.map(({ dn }) => keyOf(dn))));
  const dns = new Set([...entry.getAll("member"), ...entry.getAll("uniqueMember")].filter((dn) => dn !== NOBODY));
  const members = [...dns].map((dn): GroupMember => {
    const kind = groups?.has(keyOf(dn)) ? "group" : machines?.has(keyOf(dn)) ? "account" : "user";
    return { kind, name: shortName(dn), dn };
  });
  const named = new Set(members.map((member) => member.kind === "user" && member.name));
  for (const uid of entry.getAll("memberUid")) if (!named.has(uid)) members.push({ kind: "user", name: uid });
  return {
    dn: entry.dn,
    name: shortName(entry.dn),
    description: entry.get("description"),
    gidNumber: Number(entry.get("gidNumber")) || undefined,
    admin: isAdminGroup(team, entry),
    members: members.sort((left, right) => (left.kind + left.name < right.kind + right.name ? -1 : 1)),
    memberOf: asGroups(await listing(team.session, team.info, [{ dn: entry.dn }])),
  };
}

/** New groups go beside the admin group. Resolves to the DN. */
export async function addGroup(team: Team, name: string, description?: string): Promise<string> {
  const dn = Dn.parse(team.info.adminGroup).parent.child("cn", await checkGroupName(team, name));
  await createGroup(team, dn, description?.trim() ? checkLine(description, "a description", 1024) : undefined);
  return dn.text;
}

/** The admin group's entry. It is created if the directory has none yet, as after an import. */
export async function adminGroupOf(team: Team): Promise<Entry> {
  const { adminGroup } = team.info;
  if ((await matches(team, GROUP, adminGroup)).length === 0) await createGroup(team, Dn.parse(adminGroup));
  return find(team, GROUP, adminGroup);
}

export async function renameGroup(team: Team, name: string, newName: string): Promise<string> {
  const group = await groupToChange(team, name, "renamed");
  const cn = await checkGroupName(team, newName, group.dn);
  const dn = Dn.parse(group.dn).parent.child("cn", cn).text;
  await followInGroups(team, group, { dn }, () => team.session.rename(group.dn, Dn.root.child("cn", cn).text));
  return dn;
}

export async function deleteGroup(team: Team, name: string): Promise<string> {
  const group = await groupToChange(team, name, "deleted");
  await followInGroups(team, group, undefined, () => team.session.delete(group.dn));
  return group.dn;
}

export async function groupToChange(team: Team, name: string, done: "renamed" | "deleted"): Promise<Group> {
  const entry = await find(team, GROUP, name);
  if (isAdminGroup(team, entry)) {
    throw refusal(`the admin group cannot be ${done}, as that would leave no admin`, ResultCode.unwillingToPerform);
  }
  if (team.info.factorGroups.some((dn) => isSame(entry.dn, dn)))
    throw refusal(
      `that group cannot be ${done} while fernbind-require-factor-group names it`,
      ResultCode.unwillingToPerform,
    );
  return { dn: entry.dn, name: shortName(entry.dn) };
}

/** If, say, a user and a group share the name, it needs "user:", "group:" or "account:" before it. */
export async function addMember(team: Team, groupName: string, name: string): Promise<void> {
  const { kind, member } = await findMember(team, name);
  const group = await groupToJoin(team, groupName);
  if (kind !== "user" && isAdminGroup(team, group)) throw refusal(ONLY_PEOPLE);
  if (kind === "group") {
    if (!team.info.nestedGroups) throw refusal("a group can hold groups only while fernbind-nested-groups is on");
    const around = [group.dn, ...(await groupsAbove(team.session, team.info, [group.dn]))];
    if (around.some((dn) => isSame(dn, member.dn))) throw refusal("that would put the group inside itself");
  }
  await addTo(team, group, member);
}

export async function removeMember(team: Team, groupName: string, name: string): Promise<void> {
  const group = await find(team, GROUP, groupName);
  const { member } = await findMember(team, name).catch(async (error: unknown) => {
    // A group may still list someone who is gone.
    const listed = hasCode(error, ResultCode.noSuchObject) ? (await showGroup(team, group.dn)).members : [];
    const [gone, second] = listed.filter(
      (each) => each.name === name.replace(/^user:/, "") || each.dn === name.replace(/^user:/, ""),
    );
    if (gone === undefined || second !== undefined) throw error;
    return { member: { dn: gone.dn ?? Dn.root.child("uid", gone.name).text, uid: gone.name } };
  });
  if (isAdminGroup(team, group)) await (await Admins.of(team)).requireAnother(member);
  await takeFrom(team, group.dn, member);
}

/** Resolves the names of the groups that an invitation joins to their DNs. */
export async function groupsToInvite(team: Team, kind: LinkKind, names: readonly string[]): Promise<string[]> {
  const groups = await Promise.all(names.map((name) => groupToJoin(team, name)));
  if (kind === "host" && groups.some((group) => isAdminGroup(team, group))) throw refusal(ONLY_PEOPLE);
  return groups.map(({ dn }) => dn);
}

/** Where posixGroup cannot go with groupOfNames, as in OpenLDAP's stock schema, extensibleObject holds the number. */
export async function withNumberClass(write: (objectClass: string) => Promise<unknown>): Promise<void> {
  await write("posixGroup").catch((error: unknown) => {
    if (!hasCode(error, ResultCode.objectClassViolation, ResultCode.objectClassModsProhibited)) throw error;
    return write("extensibleObject");
  });
}

async function groupToJoin(team: Team, name: string): Promise<Entry> {
  const isMissingAdmins = name === shortName(team.info.adminGroup) && (await matches(team, GROUP, name)).length === 0;
  return isMissingAdmins ? adminGroupOf(team) : find(team, GROUP, name);
}

function isAdminGroup({ info }: Team, { dn }: Entry): boolean {
  return isSame(dn, info.adminGroup);
}

async function createGroup(team: Team, dn: Dn, description?: string): Promise<void> {
  const { session, info } = team;
  await ensureContainer(team, dn.parent);
  const add = (numberClass?: string): Promise<void> =>
    session.add(dn.text, {
      objectClass: ["top", "groupOfNames", ...(numberClass ? [numberClass] : [])],
      cn: shortName(dn.text),
      description,
      member: info.directory === "OpenLDAP" ? NOBODY : undefined,
      gidNumber: numberClass && NEXT_NUMBER,
    });
  await (info.unixAccounts ? withNumberClass(add) : add());
}

/** Hosts and apps know a group by its short name, so that must be unique. Unix splits names at colons and commas. */
async function checkGroupName(team: Team, text: string, own?: string): Promise<string> {
  const name = checkLine(text, "a group's name", 64);
  if (/[:,=/]|^\.+$/.test(name))
    throw refusal("a group's name cannot have a colon, a comma, a slash or an equals sign");
  if ((await matches(team, GROUP, name)).some(({ dn }) => !isSame(dn, own))) {
    throw refusal(`there is a group called ${name} already`, ResultCode.entryAlreadyExists);
  }
  return name;
}

async function findMember(team: Team, text: string): Promise<{ kind: string; member: Member }> {
  const [, only, name = ""] = /^(?:(user|group|account):)?(.*)$/s.exec(text.trim()) ?? [];
  const found = new Map<string, { kind: string; member: Member }>();
  for (const [kind, wanted] of Object.entries(MEMBER_KINDS).filter(([each]) => (only ?? each) === each)) {
    for (const entry of await matches(team, wanted, name))
      found.set(entry.dn, { kind, member: { dn: entry.dn, uid: uidOf(entry) } });
  }
  const [first, second] = found.values();
  if (first && !second) return first;
  if (!first) throw refusal(`there is no such ${only ?? "user, group or service account"}`, ResultCode.noSuchObject);
  const cure =
    first.kind === second?.kind ? "give the full DN" : `write ${first.kind}:${name} or ${second?.kind}:${name}`;
  throw refusal(`more than one entry is called ${name}; ${cure}`, only ? ResultCode.noSuchObject : undefined);
}
