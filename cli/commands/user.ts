import type { Command } from "commander";
import { lock, setPassword, STATUS_LABELS, unlock } from "../../client/admin/status.js";
import { type Entry, escapeDnValue, type Session } from "../../client/index.js";
import * as people from "../../client/people.js";
import { generatePassword } from "../../ldap-server/passwords/hasher.js";
import { STATUS_WORDS } from "../../protocol/account-status.js";
import { personAttributes } from "../../protocol/person.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { newSecret } from "../secrets.js";
import { CommandError, print, printJson, printTable } from "../terminal.js";

const PASSWORD_SOURCE =
  "\nThe new password comes from standard input, FERNBIND_PASSWORD (or _FILE) or a prompt; if empty, it is generated.";

export function addUser(program: Command): void {
  const user = program.command("user").description("manage users without writing LDIF");

  adminCommand(user, "add <uid>", "add a user")
    .option("--name <text>", "the full name")
    .option("--mail <address>", "the mail address")
    .option("--admin", "make the user a member of the admin group")
    .addHelpText("after", PASSWORD_SOURCE)
    .action((uid: string, options: NewUser, command: Command) =>
      withNewPassword(command, (session, password) => add(session, uid, password, options)),
    );

  adminCommand(user, "passwd <user>", "set a user's password, which ends their tokens")
    .addHelpText("after", PASSWORD_SOURCE)
    .action((name: string, _options: object, command: Command) =>
      withNewPassword(command, async (session, newPassword) => {
        const entry = await find(session, name);
        await setPassword(session, entry, newPassword);
        print(`Changed the password of ${entry.dn}.`);
      }),
    );

  for (const [verb, description] of [
    ["lock", "lock a user out, which ends their tokens"],
    ["unlock", "let a locked user log in again"],
  ] as const) {
    adminCommand(user, `${verb} <user>`, description).action((name: string, _options: object, command: Command) =>
      new Fronts(command).asAdmin(async (session) => {
        const entry = await find(session, name);
        const status = await (verb === "lock" ? lock(session, entry.dn) : unlock(session, entry));
        if (status && status !== "active") throw new CommandError(`${entry.dn} still ${STATUS_WORDS[status]}`);
        print(`${entry.dn} is ${verb}ed.`);
      }),
    );
  }

  adminCommand(user, "list", "list the users")
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const users = await new Fronts(command).asAdmin(list);
      if (json) return printJson(users);
      const rows = users.map(({ uid, name, mail, locked, status }) => [
        uid ?? "",
        name,
        mail ?? "",
        locked ? STATUS_LABELS[status].toLowerCase() : "",
      ]);
      printTable([["UID", "NAME", "MAIL", "STATUS"], ...rows]);
    });
}

interface NewUser {
  name?: string;
  mail?: string;
  admin?: boolean;
}

async function add(session: Session, uid: string, password: string, { name, mail, admin }: NewUser): Promise<void> {
  const { peopleBase, adminGroup, suffixes } = await session.call("session", {});
  const group = admin ? await session.read(adminGroup, ["objectClass"]) : undefined;
  if (admin && !group) throw new CommandError(`the admin group ${adminGroup} does not exist; see fernbind-admin-group`);
  if (!(await session.read(peopleBase, ["1.1"])))
    throw new CommandError(`${peopleBase} does not exist; see fernbind-people-base`);
  for (const login of mail ? [uid, mail] : [uid]) {
    const holder = await people.findUser(session, suffixes, login).catch(() => undefined);
    if (holder) throw new CommandError(`${login} already belongs to ${holder.dn}`);
  }
  const dn = `uid=${escapeDnValue(uid)},${peopleBase}`;
  // Set apart from the add, as OpenLDAP would store a password given there in clear text.
  await session.add(dn, personAttributes(uid, name, mail));
  await session.changePassword({ user: dn, newPassword: password }).catch(async (error: unknown) => {
    await session.delete(dn);
    throw error;
  });
  if (group) await people.setMembership(session, group, { dn, uid }, true);
  print(`Added ${dn}${group ? " as an admin" : ""}.`);
}

async function withNewPassword(
  command: Command,
  work: (session: Session, password: string) => Promise<void>,
): Promise<void> {
  const fronts = new Fronts(command);
  const given = await newSecret("FERNBIND_PASSWORD", "The user's new password (empty for a random one)");
  const password = given || generatePassword();
  await fronts.asAdmin((session) => work(session, password));
  if (!given) print(`Password, shown only this once: ${password}`);
}

async function find(session: Session, name: string): ReturnType<typeof people.findUser> {
  return people.findUser(session, (await session.call("session", {})).suffixes, name);
}

async function list(session: Session): Promise<people.UserSummary[]> {
  const entries: Entry[] = [];
  const options = { filter: people.PEOPLE_FILTER, attributes: people.SUMMARY_ATTRIBUTES };
  for (const suffix of (await session.call("session", {})).suffixes) {
    for await (const entry of session.entries(suffix, options)) entries.push(entry);
  }
  const users = await people.withStatuses(session, entries);
  return users.sort((left, right) => (left.uid ?? left.name).localeCompare(right.uid ?? right.name));
}
