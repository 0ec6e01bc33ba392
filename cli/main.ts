#!/usr/bin/env node
/** The `fernbind` command. */
import { Command, CommanderError } from "commander";
import { LdapError, messageOf, ResultCode } from "../protocol/result.js";
import { VERSION } from "../protocol/version.js";
import { addAccount } from "./commands/account.js";
import { addApp } from "./commands/app.js";
import { addCheck } from "./commands/check.js";
import { addConfig } from "./commands/config.js";
import { addGroup } from "./commands/group.js";
import { addInit } from "./commands/init.js";
import { addKeys } from "./commands/keys.js";
import { addImportAndExport } from "./commands/ldif.js";
import { addLinks } from "./commands/links.js";
import { addProvider } from "./commands/provider.js";
import { addServe } from "./commands/serve.js";
import { addService } from "./commands/service.js";
import { addToken } from "./commands/token.js";
import { addUser } from "./commands/user.js";
import { CommandError, ExitCode, warn } from "./terminal.js";

const program = new Command("fernbind")
  .description("An LDAP front that trades a password for a short-lived token, and a web portal that uses it.")
  .version(VERSION)
  .exitOverride()
  .showHelpAfterError("(add --help for the usage)")
  .addHelpText("afterAll", "\nExit codes: 0 done, 1 failed or refused, 2 wrong usage, 3 no front could be reached.");

for (const add of [
  addServe,
  addInit,
  addImportAndExport,
  addToken,
  addUser,
  addGroup,
  addAccount,
  addApp,
  addLinks,
  addService,
  addProvider,
  addConfig,
  addKeys,
  addCheck,
])
  add(program);

// A reader such as `head` may leave before the end. Any other failure may have lost a secret that is shown once.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  warn(`cannot write the output: ${error.message}`);
  process.exitCode = ExitCode.failed;
});
process.stderr.on("error", () => undefined);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = report(error);
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : ExitCode.usage;
  if (error instanceof LdapError) {
    const cause = error.reason === error.message ? `LDAP result ${error.code}` : error.reason;
    warn(`${error.message} (${cause})`);
    if (/ECONNREFUSED/.test(error.reason)) warn('no server is running there; start one with "fernbind serve"');
    return error.code === ResultCode.unavailable ? ExitCode.unreachable : ExitCode.failed;
  }
  const { code, path } = error as NodeJS.ErrnoException;
  if (path !== undefined && (code === "EACCES" || code === "EROFS")) {
    const user = process.getuid?.() ?? "";
    const cure =
      code === "EROFS"
        ? "it is mounted read-only"
        : `give it to that user, as with "chown -R ${user}" or Kubernetes's fsGroup`;
    warn(`user ${user}, as whom Fernbind runs, may not use ${path}; ${cure}`);
    return ExitCode.failed;
  }
  warn(messageOf(error));
  return error instanceof CommandError ? error.exitCode : ExitCode.failed;
}
