#!/usr/bin/env node
/** The `fernbind` command. */
import { CommanderError } from "commander";
import { LdapError, messageOf, ResultCode } from "../protocol/result.js";
import { createProgram } from "./program.js";
import { CommandError, ExitCode, warn } from "./terminal.js";

// A reader such as `head` may leave before the end. Any other failure may have lost a secret that is shown once.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  warn(`cannot write the output: ${error.message}`);
  process.exitCode = ExitCode.failed;
});
process.stderr.on("error", () => undefined);

try {
  const named = process.argv.slice(2).find((word) => word !== "help" && !word.startsWith("-"));
  await (await createProgram((name) => name === named)).parseAsync();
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
