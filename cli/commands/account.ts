import type { Command } from "commander";
import * as accounts from "../../client/admin/accounts.js";
import { confirm, yesOption } from "../confirm.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { failIfCutShort, print, printFacts, printJson, printTable, warn } from "../terminal.js";

interface Options {
  json?: boolean;
  yes?: boolean;
  description?: string;
}

export function defineAccount(account: Command): void {
  adminCommand(account, "add <name>", "add a read-only service account, and print what to paste into the app")
    .option("--description <text>", "what it is for")
    .addOption(jsonOption())
    .action(async (name: string, { json, description }: Options, command: Command) =>
      printSettings(await new Fronts(command).withTeam((team) => accounts.addAccount(team, name, description)), json),
    );

  adminCommand(account, "list", "list the service accounts and hosts")
    .addOption(jsonOption())
    .action(async ({ json }: Options, command: Command) => {
      const found = await new Fronts(command).withTeam(accounts.listAccounts);
      if (json) printJson(found.items);
      else
        printTable([
          ["NAME", "KIND", "DESCRIPTION"],
          ...found.items.map((each) => [each.name, each.kind, each.description ?? ""]),
        ]);
      failIfCutShort(found);
    });

  adminCommand(account, "rotate <name>", "print a new password; the old one stops working at once")
    .addOption(jsonOption())
    .action(async (name: string, { json }: Options, command: Command) =>
      printSettings(await new Fronts(command).withTeam((team) => accounts.rotateAccount(team, name)), json),
    );

  adminCommand(account, "delete <name>", "delete a service account or a host")
    .addOption(yesOption())
    .action((name: string, { yes }: Options, command: Command) =>
      new Fronts(command).withTeam(async (team) => {
        const { dn, kind } = await accounts.findAccount(team, name);
        await confirm(`Delete the ${kind} ${dn} for good?`, yes);
        print(`Deleted ${await accounts.deleteAccount(team, dn)}.`);
      }),
    );
}

function printSettings(settings: accounts.AccountSettings, json: boolean | undefined): void {
  if (json) return printJson(settings);
  printFacts(Object.fromEntries(accounts.labelled(settings)));
  warn("the password is shown only this once. In the user filter, %s is where the app puts the login name");
}
