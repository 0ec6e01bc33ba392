import type { Command } from "commander";
import * as people from "../../client/admin/people.js";
import { listUsers } from "../../client/admin/search.js";
import { Admins } from "../../client/admin/admins.js";
import { summarise } from "../../client/people.js";
import { lock, setPassword, STATUS_LABELS, unlock } from "../../client/admin/status.js";
import { find, isSame, type Team, USER } from "../../client/admin/team.js";
import { assignNumbers } from "../../client/admin/unix.js";
import { generatePassword } from "../../ldap-server/passwords/generate.js";
import { STATUS_WORDS } from "../../protocol/account-status.js";
import { confirm, yesOption } from "../confirm.js";
import { adminCommand, Fronts, withAdminOptions } from "../fronts.js";
import { jsonOption, repeatable } from "../options.js";
import { newSecret } from "../secrets.js";
import { CommandError, ExitCode, failIfCutShort, print, printFacts, printJson, printTable, warn } from "../terminal.js";

const PASSWORD_SOURCE =
  "\nThe new password comes from standard input, FERNBIND_PASSWORD (or _FILE) or a prompt; if empty, it is generated.";

type AddOptions = people.PersonEdit & { group?: string[]; admin?: boolean };

export function defineUser(user: Command): void {
  withDetails(adminCommand(user, "add <uid>", "add a user"))
    .option("--group <name>", "a group to join (repeatable)", repeatable)
    .option("--admin", "make the user a member of the admin group")
    .addHelpText("after", PASSWORD_SOURCE)
    .action((uid: string, { group: groups, admin, ...options }: AddOptions, command: Command) =>
      withNewPassword(command, async (team, password) => {
        const dn = await people.addUser(team, { ...editIn(options), uid, groups, admin, password });
        print(`Added ${dn}${admin ? " as an admin" : ""}.`);
      }),
    );

  adminCommand(user, "list [text]", "list the users, or those whose name or address has a text in it")
    .addOption(jsonOption())
    .action(async (text: string | undefined, { json }: { json?: boolean }, command: Command) => {
      const found = await new Fronts(command).withTeam((team) => listUsers(team, text));
      const rows = found.items.map((each) => [each.uid ?? "", each.name, each.mail ?? "", marksOf(each)]);
      if (json) printJson(found.items);
      else printTable([["UID", "NAME", "MAIL", "STATUS"], ...rows]);
      failIfCutShort(found);
    });

  adminCommand(user, "show <user>", "show a user's details and groups")
    .addOption(jsonOption())
    .action(async (name: string, { json }: { json?: boolean }, command: Command) => {
      const details = await new Fronts(command).withTeam((team) => people.showUser(team, name));
      if (json) printJson(details);
      else printUser(details);
    });

  withDetails(adminCommand(user, "edit <user>", "change a user's details; an empty value removes one")).action(
    async (name: string, options: people.PersonEdit, command: Command) => {
      const edit = editIn(options);
      if (Object.values(edit).every((value) => value === undefined))
        throw new CommandError("say what to change, such as --name or --mail", ExitCode.usage);
      print(`Changed ${await new Fronts(command).withTeam((team) => people.editUser(team, name, edit))}.`);
    },
  );

  adminCommand(user, "rename <old> <new>", "change a username; the groups follow").action(
    async (name: string, uid: string, _options: object, command: Command) =>
      print(`Renamed ${name} to ${await new Fronts(command).withTeam((team) => people.renameUser(team, name, uid))}.`),
  );

  adminCommand(user, "delete <user>", "delete a user for good")
    .addOption(yesOption())
    .action((name: string, { yes }: { yes?: boolean }, command: Command) =>
      new Fronts(command).withTeam(async (team) => {
        const person = await people.userToDelete(team, name);
        await confirm(`Delete ${person.name} (${person.dn}) for good?`, yes);
        print(`Deleted ${await people.deleteUser(team, person.dn)}.`);
      }),
    );

  addAccessCommands(user);
}

export function defineAssignNumbers(command: Command): void {
  withAdminOptions(command).action(async () => {
    const report = await new Fronts(command).withTeam(assignNumbers);
    print(`Gave Unix numbers to ${report.people} users and ${report.groups} groups.`);
    for (const { dn, reason } of report.skipped) warn(`${dn} got none: ${reason}`);
    if (report.isCutShort) throw new CommandError("the directory's limit on searches hid some; run this again");
    if (report.skipped.length > 0) process.exitCode = ExitCode.failed;
  });
}

function addAccessCommands(user: Command): void {
  adminCommand(user, "passwd <user>", "set a user's password, which ends their tokens")
    .addHelpText("after", PASSWORD_SOURCE)
    .action((name: string, _options: object, command: Command) =>
      withNewPassword(command, async (team, newPassword) => {
        const entry = await find(team, USER, name);
        await setPassword(team.session, entry, newPassword);
        print(`Changed the password of ${entry.dn}.`);
      }),
    );

  adminCommand(user, "reset-factor <user>", "remove a user's second factor, as when they have lost their phone").action(
    async (name: string, _options: object, command: Command) => {
      const { dn } = await new Fronts(command).asAdmin((session) => session.call("resetFactor", { user: name }));
      print(`Removed the second factor of ${dn}.`);
    },
  );

  for (const [verb, description] of [
    ["lock", "lock a user out, which ends their tokens"],
    ["unlock", "let a locked user log in again"],
  ] as const) {
    adminCommand(user, `${verb} <user>`, description).action((name: string, _options: object, command: Command) =>
      new Fronts(command).withTeam(async (team) => {
        const entry = await find(team, USER, name);
        const status = await (verb === "lock" ? lock(team.session, entry.dn) : unlock(team, entry));
        const cure = status === "ended" ? '; "fernbind user edit --end-date never" removes the date' : "";
        if (status && status !== "active") throw new CommandError(`${entry.dn} still ${STATUS_WORDS[status]}${cure}`);
        print(`${entry.dn} is ${verb}ed.`);
        // Locking the last admin only gets a warning, because a stolen admin account must be stopped regardless.
        if (
          verb === "lock" &&
          !isSame(entry.dn, team.info.dn) &&
          (await (await Admins.of(team)).isLast(summarise(entry)))
        )
          warn('that was the last admin; "fernbind group add-member" makes another');
      }),
    );
  }
}

function withDetails(command: Command): Command {
  return command
    .option("--name <text>", "the full name")
    .option("--given-name <text>", "the given name")
    .option("--family-name <text>", "the family name")
    .option("--mail <address>", "the mail address")
    .option("--shell <path>", "the login shell on Unix hosts")
    .option("--end-date <date>", "the day on which access ends, as in 2027-03-31, or never");
}

function editIn({ name, givenName, familyName, mail, shell, endDate }: people.PersonEdit): people.PersonEdit {
  return { name, givenName, familyName, mail, shell, endDate: endDate === "never" ? "" : endDate };
}

function marksOf({ admin, locked, status }: people.UserSummary): string {
  return [admin && "admin", locked && STATUS_LABELS[status].toLowerCase()].filter(Boolean).join(", ");
}

function printUser(user: people.UserDetails): void {
  printFacts({
    Username: user.uid,
    "Full name": user.fullName,
    "Given name": user.givenName,
    "Family name": user.familyName,
    Mail: user.mail,
    Status: STATUS_LABELS[user.status].toLowerCase() + (user.admin ? ", admin" : ""),
    "End date": user.endDate,
    Groups: user.groups.map(({ name, inherited }) => (inherited ? `${name} (inherited)` : name)).join(", "),
    "Unix number": user.uidNumber,
    Home: user.homeDirectory,
    Shell: user.shell,
    DN: user.dn,
  });
}

async function withNewPassword(command: Command, work: (team: Team, password: string) => Promise<void>): Promise<void> {
  const fronts = new Fronts(command);
  const given = await newSecret("FERNBIND_PASSWORD", "The user's new password (empty for a random one)");
  const password = given || generatePassword();
  await fronts.withTeam((team) => work(team, password));
  if (!given) print(`Password, shown only this once: ${password}`);
}
