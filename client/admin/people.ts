/** Adding, reading, changing and removing people. */
import type { AccountStatus } from "../../protocol/account-status.js";
import { Dn } from "../../protocol/dn.js";
import { isMailAddress } from "../../protocol/mail.js";
import { isUnixName, personAttributes } from "../../protocol/person.js";
import { ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { allGroups, type Group, keyOf, listing } from "../memberships.js";
import { type Person, summarise, uidOf } from "../people.js";
import type { Change } from "../session.js";
import { Admins } from "./admins.js";
import { endDateChanges, endDateOf } from "./end-date.js";
import { adminGroupOf } from "./groups.js";
import { addTo, followInGroups } from "./members.js";
import { setFirstPassword, statusesOf } from "./status.js";
import { checkLine, ensureContainer, find, GROUP, isSame, matches, PERSON, refusal, type Team, USER } from "./team.js";

export interface UserSummary extends Person {
  status: AccountStatus;
  /** Any status but active. */
  locked: boolean;
  admin: boolean;
}

/** What is undefined stays as it is, and what is empty is removed. */
export interface PersonEdit {
  name?: string;
  givenName?: string;
  familyName?: string;
  mail?: string;
  shell?: string;
  /** As in 2027-03-31. Access ends when that day begins, in UTC. */
  endDate?: string;
}

export interface UserDetails extends UserSummary, Omit<PersonEdit, "name" | "mail"> {
  fullName?: string;
  uidNumber?: number;
  homeDirectory?: string;
  /** An inherited group holds the user only through another. */
  groups: (Group & { inherited: boolean })[];
}

export interface NewUser extends PersonEdit {
  readonly uid: string;
  groups?: readonly string[];
  admin?: boolean;
  /** Setting this needs a password bind. If it is left out, the person needs a reset link before they can log in. */
  password?: string;
}

const UNIX_NAME =
  "a username has up to 64 letters a to z, digits, dots, hyphens and underscores, and is neither root nor a number";
const FIELDS = { givenName: "givenName", familyName: "sn", mail: "mail", shell: "loginShell" } as const;

export async function summaries(team: Team, entries: readonly Entry[]): Promise<UserSummary[]> {
  const [statuses, admins] = await Promise.all([statusesOf(team.session, entries), Admins.of(team)]);
  return entries.map((entry, index) => {
    const [person, status = "active"] = [summarise(entry), statuses[index]];
    return { ...person, status, locked: status !== "active", admin: admins.has(person) };
  });
}

export async function showUser(team: Team, name: string): Promise<UserDetails> {
  const entry = await find(team, USER, name);
  const [[summary], listed] = await Promise.all([
    summaries(team, [entry]),
    listing(team.session, team.info, [summarise(entry)]),
  ]);
  const direct = new Set(listed.map(keyOf));
  const groups = await allGroups(team.session, team.info, entry, listed);
  return {
    ...summary!,
    fullName: entry.get("cn"),
    givenName: entry.get("givenName"),
    familyName: entry.get("sn"),
    shell: entry.get("loginShell"),
    uidNumber: Number(entry.get("uidNumber")) || undefined,
    homeDirectory: entry.get("homeDirectory"),
    endDate: endDateOf(entry, team.info),
    groups: groups.map((group) => ({ ...group, inherited: !direct.has(keyOf(group.dn)) })),
  };
}

/** Resolves to the DN. If a step is refused, nothing is left behind. */
export async function addUser(team: Team, wanted: NewUser): Promise<string> {
  const { session, info } = team;
  const { uid, name, mail, groups: groupNames = [], admin, password, ...rest } = wanted;
  const shape = { directory: info.directory, isUnix: info.unixAccounts || (info.prefersUnix && isUnixName(uid)) };
  await checkUsername(team, uid, shape.isUnix);
  const person = {
    uid,
    name: name ? checkLine(name, "a full name", 256) : undefined,
    mail: mail && (await checkMail(team, mail)),
  };
  const groups = await Promise.all(groupNames.map((group) => find(team, GROUP, group)));
  if (admin) groups.push(await adminGroupOf(team));
  const base = Dn.parse(info.peopleBase);
  if (info.directory === "embedded") await ensureContainer(team, base);
  else if (!(await session.read(base.text, ["1.1"])))
    throw refusal(`${base.text} does not exist; see fernbind-people-base`, ResultCode.noSuchObject);

  const dn = base.child("uid", uid).text;
  await session.add(dn, personAttributes(person, shape));
  try {
    const given = Object.entries(rest).filter(([, value]) => value);
    if (given.length > 0) await editUser(team, dn, Object.fromEntries(given));
    if (password !== undefined) await setFirstPassword(session, dn, password);
    for (const group of groups) await addTo(team, group, { dn, uid });
  } catch (error) {
    await followInGroups(team, { dn, uid }, undefined, () => session.delete(dn)).catch(() => undefined);
    throw error;
  }
  return dn;
}

/** Sends only what differs. */
export async function editUser(team: Team, name: string, edit: PersonEdit): Promise<string> {
  const entry = await find(team, PERSON, name);
  const changes: Change[] = [];
  // Further values, such as a second address, stay.
  const replaceFirst = (attribute: string, value: string): void => {
    const others = entry
      .getAll(attribute)
      .slice(1)
      .filter((other) => other !== value);
    changes.push({ operation: "replace", name: attribute, values: [value, ...others].filter(Boolean) });
  };
  if (edit.name !== undefined && edit.name.trim() !== entry.get("cn")) {
    const fullName = checkLine(edit.name, "a full name", 256);
    const isNamedByIt = Dn.parse(entry.dn).rdn.some(({ type }) => type.key === "cn");
    if (!isNamedByIt) replaceFirst("cn", fullName);
    if (isNamedByIt || entry.get("displayName") !== undefined) replaceFirst("displayName", fullName);
  }
  for (const field of ["givenName", "familyName", "mail", "shell"] as const) {
    const value = edit[field]?.trim();
    if (value === undefined || value === (entry.get(FIELDS[field]) ?? "")) continue;
    if (field === "familyName") checkLine(value, "a family name", 256);
    else if (value && field === "givenName") checkLine(value, "a given name", 256);
    else if (value && field === "mail") await checkMail(team, value, entry.dn);
    else if (value) checkShell(entry, value);
    replaceFirst(FIELDS[field], value);
  }
  const endDate = edit.endDate?.trim();
  if (endDate !== undefined && endDate !== (endDateOf(entry, team.info) ?? "")) {
    changes.push(...endDateChanges(entry, endDate, team.info));
    if (endDate) await (await Admins.of(team)).requireAnother(summarise(entry));
  }
  const remark = changes.length > 0 ? await team.session.modify(entry.dn, changes) : "";
  if (remark.startsWith("the end date")) throw refusal(remark, ResultCode.unwillingToPerform);
  return entry.dn;
}

/** Resolves to the new DN. The number and the home folder stay, as the person's files have them. */
export async function renameUser(team: Team, name: string, uid: string): Promise<string> {
  const entry = await find(team, PERSON, name);
  refuseOwn(team, entry, "rename");
  await checkUsername(team, uid, entry.hasClass("posixAccount"), entry.dn);
  const [old, oldUid] = [Dn.parse(entry.dn), uidOf(entry)];
  const isNamedByIt = old.rdn.some(({ type }) => type.key === "uid");
  const dn = isNamedByIt ? old.parent.child("uid", uid).text : entry.dn;
  const uids = [uid, ...entry.getAll("uid").filter((each) => each !== oldUid && each !== uid)];
  await followInGroups(team, { dn: entry.dn, uid: oldUid }, { dn, uid }, () =>
    isNamedByIt
      ? team.session.rename(entry.dn, Dn.root.child("uid", uid).text)
      : team.session.modify(dn, [{ operation: "replace", name: "uid", values: uids }]),
  );
  return dn;
}

/** Throws if the person may not be deleted, so that nobody is asked to confirm in vain. */
export async function userToDelete(team: Team, name: string): Promise<Person> {
  const entry = await find(team, PERSON, name);
  await (await Admins.of(team)).requireAnother(summarise(entry));
  refuseOwn(team, entry, "delete");
  return summarise(entry);
}

export async function deleteUser(team: Team, name: string): Promise<string> {
  const person = await userToDelete(team, name);
  await followInGroups(team, person, undefined, () => team.session.delete(person.dn));
  return person.dn;
}

/** Admins may not rename or delete themselves, because their session would end halfway through. */
function refuseOwn({ info }: Team, entry: Entry, verb: string): void {
  if (!isSame(entry.dn, info.dn)) return;
  throw refusal(`you cannot ${verb} your own account; ask another admin`, ResultCode.unwillingToPerform);
}

async function checkUsername(team: Team, uid: string, isUnix: boolean, own?: string): Promise<void> {
  if (isUnix ? !isUnixName(uid) : uid.trim() === "") throw refusal(UNIX_NAME);
  await requireFree(team, uid, own);
}

async function checkMail(team: Team, mail: string, own?: string): Promise<string> {
  if (!isMailAddress(mail.trim())) throw refusal("that is not an email address; it should look like name@example.com");
  await requireFree(team, mail.trim(), own);
  return mail.trim();
}

async function requireFree(team: Team, login: string, own: string | undefined): Promise<void> {
  const holder = (await matches(team, USER, login)).find(({ dn }) => !isSame(dn, own));
  if (holder)
    throw refusal(`the name ${login} already belongs to ${summarise(holder).name}`, ResultCode.entryAlreadyExists);
}

function checkShell(entry: Entry, shell: string): void {
  if (!entry.hasClass("posixAccount")) throw refusal("only a Unix account has a shell; give out Unix numbers first");
  if (!/^(\/[\w.+-]+)+$/.test(shell)) throw refusal("a shell is a full path, such as /bin/bash");
}
