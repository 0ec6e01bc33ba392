/** How the commands that are LDAP clients find their fronts and bind to them. */
import { type Command, Option } from "commander";
import { type Team, teamOf } from "../client/admin/team.js";
import { Fernbind } from "../client/fernbind.js";
import type { Session } from "../client/session.js";
import { readDse } from "../dse/config.js";
import { urlOf } from "../dse/places.js";
import { readSettings, type Settings, UPSTREAM_ROOT_DN, type Written } from "../dse/settings.js";
import { isInitialised, isServed, lastAddress } from "../ldap-server/folder-lock.js";
import { hasCode, ResultCode } from "../protocol/result.js";
import { withCode } from "./code.js";
import { folderOption, overrides, settingOption } from "./options.js";
import { requiredSecret } from "./secrets.js";
import { CommandError, ExitCode } from "./terminal.js";

export function clientCommand(parent: Command, usage: string, description: string): Command {
  return withFrontOptions(parent.command(usage).description(description));
}

export function adminCommand(parent: Command, usage: string, description: string): Command {
  return withAdminOptions(parent.command(usage).description(description));
}

export function withFrontOptions(command: Command): Command {
  return command
    .addOption(settingOption("ldapUrls", "A front; by default the one that the data folder describes."))
    .addOption(settingOption("caFile", "The certificates (PEM) to trust."))
    .addOption(settingOption("startTls"))
    .addOption(folderOption());
}

export function withAdminOptions(command: Command): Command {
  const bindDn = new Option("--bind-dn <name>", "who to bind as; by default the root DN").env("FERNBIND_BIND_DN");
  return withFrontOptions(command)
    .addOption(bindDn)
    .addHelpText("after", "\nThe admin's password comes from FERNBIND_ROOT_PASSWORD, its _FILE form, or a prompt.");
}

export class Fronts {
  readonly urls: string[];
  readonly settings: Settings;
  /** Known only if the fronts are those of the data folder. */
  private readonly rootDn: string | undefined;
  private readonly bindDn: string | undefined;
  #password: string | undefined;

  constructor(command: Command) {
    const { dir, bindDn } = command.opts<{ dir: string; bindDn?: string }>();
    const given = overrides(command, ["ldapUrls", "caFile", "startTls", "host", "ldapPort"]);
    const namesFolder = command.getOptionValueSource("dir") !== "default";
    const readsFolder = isInitialised(dir) && (!given.ldapUrls || namesFolder);
    // Without this check, a mistyped folder would send the root password to whatever listens on the default port.
    if (namesFolder && !readsFolder && !given.ldapUrls)
      throw new CommandError(`${dir} is not a data folder`, ExitCode.usage);
    const stored: Written = readsFolder ? readDse(dir).written : {};
    this.settings = readSettings({ ...stored, ...given });
    const { ldapUrls, host, ldapPort, rootDn } = this.settings;
    // A port of 0 is any port, and a wildcard is any address, so neither says where the front is.
    const namesPlace = (given.host && !/^(0\.0\.0\.0|::)$/.test(host)) || (given.ldapPort && ldapPort > 0);
    const lastUrl = readsFolder && !given.ldapUrls && !namesPlace ? lastAddress(dir) : undefined;
    // If the server has stopped, the password would go to whatever has taken its port since.
    if (lastUrl !== undefined && !isServed(dir)) {
      throw new CommandError(`no server is running on ${dir}; start one with "fernbind serve"`, ExitCode.unreachable);
    }
    this.urls = given.ldapUrls ? ldapUrls : [lastUrl ?? urlOf("ldap", host, ldapPort)];
    this.rootDn = readsFolder ? rootDn.text : undefined;
    this.bindDn = bindDn;
  }

  client(url: string | string[] = this.urls): Fernbind {
    return new Fernbind({ url, caFile: this.settings.caFile, startTls: this.settings.startTls });
  }

  withTeam<Value>(work: (team: Team) => Promise<Value>): Promise<Value> {
    return this.asAdmin(async (session) => work(await teamOf(session)));
  }

  /** Works on the first front that answers, or on the one at `url`. */
  async asAdmin<Value>(work: (session: Session) => Promise<Value>, url?: string): Promise<Value> {
    const client = this.client(url);
    const name = this.bindDn ?? this.rootDn ?? (await defaultRootDn(client));
    this.#password ??= await requiredSecret("FERNBIND_ROOT_PASSWORD", `Password of ${name}`);
    const password = this.#password;
    return withCode((code) => client.withPassword(name, password, work, { code })).catch((error: unknown) => {
      throw hasCode(error, ResultCode.invalidCredentials) ? new CommandError(`wrong password for ${name}`) : error;
    });
  }
}

/**
 * Asks the front for its mode instead of trying both default root DNs. A front in upstream mode would take the wrong
 * one for a user, and pass the root password on to the upstream.
 */
async function defaultRootDn(client: Fernbind): Promise<string> {
  const rootDse = await client.anonymously((session) => session.read("", ["fernbindMode"]).catch(() => undefined));
  return rootDse?.get("fernbindMode") === "embedded" ? readSettings({}).rootDn.text : UPSTREAM_ROOT_DN;
}
