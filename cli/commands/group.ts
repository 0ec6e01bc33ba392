import type { Command } from "commander";
import * as groups from "../../client/admin/groups.js";
import { confirm, yesOption } from "../confirm.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { failIfCutShort, print, printFacts, printJson, printTable } from "../terminal.js";

const MEMBER_HELP =
  "\nA member is a user, a group, a service account or a host. If a name is of two kinds, put user:, group: or account: before it.";

export function defineGroup(group: Command): void {
  adminCommand(group, "add <name>", "add an empty group")
    .option("--description <text>", "what it is for")
    .action(async (name: string, { description }: { description?: string }, command: Command) =>
      print(`Added ${await new Fronts(command).withTeam((team) => groups.addGroup(team, name, description))}.`),
    );

  adminCommand(group, "list", "list the groups")
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const found = await new Fronts(command).withTeam(groups.listGroups);
      if (json) printJson(found.items);
      else printTable([["NAME", "DN"], ...found.items.map(({ name, dn }) => [name, dn])]);
      failIfCutShort(found);
    });

  adminCommand(group, "show <group>", "show a group and its members")
    .addOption(jsonOption())
    .action(async (name: string, { json }: { json?: boolean }, command: Command) => {
      const details = await new Fronts(command).withTeam((team) => groups.showGroup(team, name));
      if (json) return printJson(details);
      printFacts({
        Name: details.name,
        Description: details.description,
        "Unix number": details.gidNumber,
        Members:
          details.members.map(({ kind, name: its }) => (kind === "user" ? its : `${kind}:${its}`)).join(", ") || "none",
        "Member of": details.memberOf.map((each) => each.name).join(", "),
        DN: details.dn,
      });
    });

  adminCommand(
    group,
    "rename <old> <new>",
    "rename a group; rules in apps and proxies that name it do not follow",
  ).action(async (name: string, next: string, _options: object, command: Command) =>
    print(`Renamed ${name} to ${await new Fronts(command).withTeam((team) => groups.renameGroup(team, name, next))}.`),
  );

  adminCommand(group, "delete <group>", "delete a group, but not its members")
    .addOption(yesOption())
    .action((name: string, { yes }: { yes?: boolean }, command: Command) =>
      new Fronts(command).withTeam(async (team) => {
        const { dn } = await groups.groupToChange(team, name, "deleted");
        await confirm(`Delete the group ${dn} for good?`, yes);
        print(`Deleted ${await groups.deleteGroup(team, dn)}.`);
      }),
    );

  for (const [verb, description, change, outcome] of [
    ["add-member", "put a member into a group", groups.addMember, "is in"],
    ["remove-member", "take a member out of a group", groups.removeMember, "is not in"],
  ] as const) {
    adminCommand(group, `${verb} <group> <member>`, description)
      .addHelpText("after", MEMBER_HELP)
      .action(async (name: string, member: string, _options: object, command: Command) => {
        await new Fronts(command).withTeam((team) => change(team, name, member));
        print(`${member} ${outcome} ${name}.`);
      });
  }
}
