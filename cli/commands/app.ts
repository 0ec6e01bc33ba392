import { type Command, Option } from "commander";
import * as apps from "../../client/admin/apps.js";
import { shortName } from "../../client/people.js";
import { portalAddress } from "../../dse/places.js";
import type { App } from "../../protocol/oidc.js";
import { confirm, yesOption } from "../confirm.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption, repeatable } from "../options.js";
import { CommandError, ExitCode, print, printFacts, printJson, printTable, warn } from "../terminal.js";

interface Options {
  redirectUri?: string[];
  logoutUri?: string[];
  group?: string[];
  everyone?: boolean;
  public?: boolean;
  directory?: App["directory"];
  name?: string;
  url?: string;
  json?: boolean;
  yes?: boolean;
}

function withDetails(command: Command): Command {
  return command
    .option("--redirect-uri <urls...>", "where the app takes the browser back; repeatable")
    .option("--logout-uri <url>", "where the browser may go after a logout; repeatable", repeatable)
    .option("--group <name>", "admit only members of these groups; repeatable", repeatable)
    .addOption(
      new Option("--directory <access>", "let its access tokens bind as the user").choices(["none", "read", "write"]),
    )
    .option("--url <url>", "where users' profile pages link to")
    .addOption(jsonOption());
}

function detailsIn({ redirectUri, logoutUri, group, everyone, directory, url }: Options): Partial<App> {
  return { redirectUris: redirectUri, logoutUris: logoutUri, groups: everyone ? [] : group, directory, url };
}

export function defineApp(app: Command): void {
  withDetails(adminCommand(app, "add <name>", "register an app, and print its client ID and secret"))
    .option("--public", "an app in a browser or on a device, which can keep no secret and must use PKCE")
    .action(async (name: string, options: Options, command: Command) => {
      const { redirectUri: redirectUris } = options;
      if (redirectUris === undefined) throw new CommandError("give the app's --redirect-uri", ExitCode.usage);
      const fronts = new Fronts(command);
      const wanted = { ...detailsIn(options), name, redirectUris, public: options.public };
      printApp(await fronts.withTeam((team) => apps.addApp(team, wanted)), fronts, options);
    });

  adminCommand(app, "list", "list the apps")
    .addOption(jsonOption())
    .action(async ({ json }: Options, command: Command) => {
      const found = await new Fronts(command).asAdmin((session) => session.call("listApps", {}));
      if (json) return printJson(found);
      const rows = found.map((each) => [
        each.name,
        each.client_id,
        groupsOf(each),
        each.directory,
        each.redirectUris.join(" "),
      ]);
      printTable([["NAME", "CLIENT ID", "FOR", "DIRECTORY", "REDIRECT URIS"], ...rows]);
    });

  withDetails(adminCommand(app, "edit <app>", "change an app; a list that is given replaces the old one"))
    .option("--name <name>", "its new name")
    .addOption(new Option("--everyone", "admit every user").conflicts("group"))
    .action(async (name: string, options: Options, command: Command) => {
      const fronts = new Fronts(command);
      printApp(
        await fronts.withTeam((team) => apps.editApp(team, { ...detailsIn(options), app: name, name: options.name })),
        fronts,
        options,
      );
    });

  adminCommand(app, "rotate <app>", "print a new secret; the old one stops working at once")
    .addOption(jsonOption())
    .action(async (name: string, options: Options, command: Command) => {
      const fronts = new Fronts(command);
      printApp(
        await fronts.asAdmin((session) => session.call("editApp", { app: name, rotate: true })),
        fronts,
        options,
      );
    });

  adminCommand(app, "remove <app>", "remove an app, which ends its access tokens")
    .addOption(yesOption())
    .action((name: string, { yes }: Options, command: Command) =>
      new Fronts(command).withTeam(async (team) => {
        const found = await apps.showApp(team, name);
        if (process.stdin.isTTY) await confirm(`Remove the app ${found.name} for good?`, yes);
        await team.session.call("removeApp", { app: found.client_id });
        print(`Removed ${found.name}.`);
      }),
    );
}

const groupsOf = ({ groups }: App): string => groups.map(shortName).join(", ") || "everyone";

function printApp(app: App, { settings }: Fronts, { json }: Options): void {
  const issuer = settings.portalUrl && portalAddress(settings);
  if (!issuer)
    warn("the issuer is the portal's --portal-url, which this command cannot see unless fernbind-portal-url is set");
  if (app.directory !== "none") warn("this app can also log in as its users wherever an LDAP bind is the login");
  if (json) return printJson({ ...app, issuer });
  const { name, client_id, client_secret, redirectUris, directory } = app;
  printFacts({
    name,
    issuer,
    client_id,
    client_secret,
    "redirect URIs": redirectUris.join(" "),
    for: groupsOf(app),
    directory,
  });
  if (client_secret) warn("the secret is shown only this once");
}
