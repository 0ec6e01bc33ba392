/** The commands by name. The code of a command, with its options and subcommands, is loaded only if it is asked for. */
import { Command } from "commander";
import { VERSION } from "../protocol/version.js";

type Row = [usage: string, description: string, load: () => Promise<(command: Command) => void>];

const COMMANDS: Row[] = [
  [
    "serve",
    "run the LDAP front and the portal; the first start sets up the data folder",
    async () => (await import("./commands/serve.js")).defineServe,
  ],
  [
    "init",
    "set up a data folder, on an embedded directory without a demo user or in front of an upstream",
    async () => (await import("./commands/init.js")).defineInit,
  ],
  [
    "reset-root-password",
    "set a new root password without the old one; it needs the data folder, and the server may be running",
    async () => (await import("./commands/init.js")).defineResetRootPassword,
  ],
  [
    "import <files...>",
    "load LDIF files, all or nothing, while the server is stopped; a new folder is set up from them",
    async () => (await import("./commands/ldif.js")).defineImport,
  ],
  [
    "export [file]",
    "write a consistent backup as LDIF, by default to standard output; the server may be running",
    async () => (await import("./commands/ldif.js")).defineExport,
  ],
  ["token", "issue, list, inspect and revoke tokens", async () => (await import("./commands/token.js")).defineToken],
  ["user", "manage people without writing LDIF", async () => (await import("./commands/user.js")).defineUser],
  [
    "assign-numbers",
    "give a Unix number to each user and group that has none",
    async () => (await import("./commands/user.js")).defineAssignNumbers,
  ],
  ["group", "manage groups and their members", async () => (await import("./commands/group.js")).defineGroup],
  [
    "account",
    "manage service accounts, with which apps look people up, and hosts",
    async () => (await import("./commands/account.js")).defineAccount,
  ],
  [
    "app",
    "register the apps that log users in with OpenID Connect",
    async () => (await import("./commands/app.js")).defineApp,
  ],
  [
    "invite",
    "print a one-time link with which a person, or a host, creates its own entry",
    async () => (await import("./commands/links.js")).defineInvite,
  ],
  [
    "reset-link <user>",
    "print a one-time link with which a user sets a new password",
    async () => (await import("./commands/links.js")).defineResetLink,
  ],
  [
    "service",
    "register the signed services, which take service tokens",
    async () => (await import("./commands/service.js")).defineService,
  ],
  [
    "provider",
    "let users log in with an outside OpenID provider",
    async () => (await import("./commands/provider.js")).defineProvider,
  ],
  [
    "config",
    "read and change a running front's settings",
    async () => (await import("./commands/config.js")).defineConfig,
  ],
  ["keys", "list and rotate the token keys", async () => (await import("./commands/keys.js")).defineKeys],
  [
    "check",
    "test a data folder's upstreams, and any front named, and print the LDIF that mends each fault",
    async () => (await import("./commands/check.js")).defineCheck,
  ],
];

/** `isWanted` says which commands must be complete. The others have a name and a description, for the help. */
export async function createProgram(isWanted: (name: string) => boolean): Promise<Command> {
  const program = new Command("fernbind")
    .description("An LDAP front that trades a password for a short-lived token, and a web portal that uses it.")
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError("(add --help for the usage)")
    .addHelpText("afterAll", "\nExit codes: 0 done, 1 failed or refused, 2 wrong usage, 3 no front could be reached.");
  for (const [usage, description, load] of COMMANDS) {
    const command = program.command(usage).description(description);
    if (isWanted(command.name())) (await load())(command);
  }
  return program;
}
