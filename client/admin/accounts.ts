/** Hosts, and the service accounts that applications bind as to look users up. */
import { randomBytes } from "node:crypto";
import { Dn } from "../../protocol/dn.js";
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { type MachineKind, machineKindOf } from "../../protocol/person.js";
import { ResultCode } from "../../protocol/result.js";
import type { Entry } from "../entry.js";
import { shortName, uidOf } from "../people.js";
import { Admins } from "./admins.js";
import { followInGroups } from "./members.js";
import {
  checkLine,
  collect,
  ensureContainer,
  find,
  type Found,
  isSame,
  MACHINE,
  matches,
  refusal,
  type Team,
} from "./team.js";

export interface Account {
  dn: string;
  name: string;
  kind: MachineKind;
  description?: string;
}

/** What an application's LDAP form asks for. In the filters, %s is where it puts the login name. */
export interface AccountSettings {
  url?: string;
  dn: string;
  password: string;
  baseDn: string;
  userFilter: string;
  adminFilter: string;
  groupFilter: string;
}

export function labelled(settings: AccountSettings): [string, string | undefined][] {
  return [
    ["Server", settings.url],
    ["Bind DN", settings.dn],
    ["Bind password", settings.password],
    ["Base DN", settings.baseDn],
    ["User filter", settings.userFilter],
    ["Admin filter", settings.adminFilter],
    ["Group filter", settings.groupFilter],
  ];
}

/** 192 bits, after one character of each class that a password policy may ask for. */
const newPassword = (): string => `Fb1-${randomBytes(24).toString("hex")}`;

export async function listAccounts(team: Team): Promise<Found<Account>> {
  const { items, isCutShort } = await collect(team, MACHINE);
  const accounts = items.filter(({ dn }) => !isSame(dn, team.info.frontAccount)).map(accountOf);
  return { items: accounts.sort((left, right) => left.name.localeCompare(right.name)), isCutShort };
}

/** This and `rotateAccount` need a password bind. */
export async function addAccount(team: Team, name: string, description?: string): Promise<AccountSettings> {
  const { session, info } = team;
  if (!/^[a-z0-9][\w.-]{0,63}$/i.test(name)) {
    throw refusal("a service account's name has up to 64 letters a to z, digits, dots, hyphens and underscores");
  }
  if ((await matches(team, MACHINE, name)).length > 0) {
    throw refusal(`there is a service account or host called ${name} already`, ResultCode.entryAlreadyExists);
  }
  const dn = Dn.parse(info.suffixes[0] ?? "")
    .child("ou", "services")
    .child("cn", name);
  const text = description?.trim() ? checkLine(description, "a description", 1024) : undefined;
  await ensureContainer(team, dn.parent);
  // The class requires a password in the add, which OpenLDAP keeps as clear text, so a throwaway one goes first.
  const objectClass = ["top", "applicationProcess", "simpleSecurityObject"];
  const standIn = newPassword();
  const values = { objectClass, cn: name, description: text, userPassword: standIn };
  // The stand-in is marked as reset and later given as the old password, to get past pwdMinAge and pwdSafeModify.
  const isMarked =
    info.directory === "OpenLDAP" &&
    (await session.add(dn.text, { ...values, pwdReset: "TRUE" }).then(
      () => true,
      () => false,
    ));
  if (!isMarked) await session.add(dn.text, values);
  return withNewPassword(team, dn.text, isMarked ? standIn : undefined).catch(async (error: unknown) => {
    await session.delete(dn.text).catch(() => undefined);
    throw error;
  });
}

/** The old password stops working at once. */
export async function rotateAccount(team: Team, name: string): Promise<AccountSettings> {
  return withNewPassword(team, (await findAccount(team, name)).dn);
}

export async function deleteAccount(team: Team, name: string): Promise<string> {
  const { dn } = await findAccount(team, name);
  await followInGroups(team, { dn }, undefined, () => team.session.delete(dn));
  return dn;
}

export async function findAccount(team: Team, name: string): Promise<Account> {
  const entry = await find(team, MACHINE, name);
  if (!isSame(entry.dn, team.info.frontAccount)) return accountOf(entry);
  throw refusal("that is Fernbind's own account, without which nobody could log in", ResultCode.unwillingToPerform);
}

function accountOf(entry: Entry): Account {
  const kind = machineKindOf(entry.getAll("objectClass")) ?? "service account";
  return { dn: entry.dn, name: shortName(entry.dn), kind, description: entry.get("description") };
}

/** Neither kind of upstream keeps memberOf by default. Without it, the filter lists today's admins by name. */
async function adminFilter(team: Team): Promise<string> {
  const byGroup = `(memberOf=${escapeFilterValue(team.info.adminGroup)})`;
  if (team.info.directory === "embedded") return byGroup;
  const admins = await (await Admins.of(team)).people();
  if (admins.some((entry) => entry.getAll("memberOf").some((dn) => isSame(dn, team.info.adminGroup)))) return byGroup;
  const terms = admins.flatMap((entry) => uidOf(entry) ?? []).map((uid) => `(uid=${escapeFilterValue(uid)})`);
  return terms.length > 0 ? `(|${terms.join("")})` : byGroup;
}

async function withNewPassword(team: Team, dn: string, oldPassword?: string): Promise<AccountSettings> {
  const { session, info } = team;
  const password = newPassword();
  await session.changePassword({ user: dn, oldPassword, newPassword: password });
  const people = "(|(objectClass=person)(objectClass=nsPerson))";
  // The filter leaves out locked users, so that an application which lists people stops serving them.
  const active = info.directory === "OpenLDAP" ? "(!(pwdAccountLockedTime=000001010000Z))" : "(!(nsAccountLock=true))";
  return {
    url: info.ldapUrl,
    dn,
    password,
    baseDn: info.suffixes[0] ?? "",
    userFilter: `(&${people}${active}(|(uid=%s)(mail=%s)))`,
    adminFilter: await adminFilter(team),
    groupFilter: "(objectClass=groupOfNames)",
  };
}
