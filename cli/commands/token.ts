import type { Command } from "commander";
import { hasCode, ResultCode } from "../../client/index.js";
import { describeEvent } from "../../protocol/history.js";
import { withCode } from "../code.js";
import { adminCommand, clientCommand, Fronts } from "../fronts.js";
import { jsonOption, parseDuration } from "../options.js";
import { requiredSecret } from "../secrets.js";
import { CommandError, ExitCode, print, printFacts, printJson, printTable, warn } from "../terminal.js";
import { rotate } from "./keys.js";

const TOKEN_SOURCE = "\nThe token comes from standard input, FERNBIND_TOKEN or a prompt.";

export function defineToken(token: Command): void {
  clientCommand(token, "issue <user>", "print a token for a user: a uid, a mail address or a DN")
    .option("--lifetime <time>", "shorter than the front's, as in 90, 30m or 2h", parseDuration)
    .addOption(jsonOption())
    .option("--code <digits>", "the authenticator's code, for a user with a second factor")
    .addHelpText("after", "\nThe user's password comes from standard input, FERNBIND_PASSWORD (or _FILE) or a prompt.")
    .addHelpText("after", "A code or a recovery code comes from the next line, FERNBIND_CODE or a prompt.")
    .action(
      async (
        user: string,
        { lifetime, json, code: given }: { lifetime?: number; json?: boolean; code?: string },
        command: Command,
      ) => {
        // Other users of the machine can see arguments, so a recovery code, which does not expire, is refused here.
        if (given !== undefined && !/^\d{3} ?\d{3}$/.test(given))
          throw new CommandError(
            "--code takes six digits; give a recovery code in FERNBIND_CODE or at the prompt",
            ExitCode.usage,
          );
        const client = new Fronts(command).client();
        const password = await requiredSecret("FERNBIND_PASSWORD", `Password of ${user}`);
        const login = await withCode((code) => client.login(user, password, { lifetime, code }), given).catch(
          (error: unknown) => {
            throw hasCode(error, ResultCode.invalidCredentials) ? new CommandError("wrong name or password") : error;
          },
        );
        if (json) printJson(login);
        else print(login.token);
      },
    );

  adminCommand(token, "list <user>", "list a user's live logins, and what has happened to the account in 30 days")
    .addOption(jsonOption())
    .action(async (user: string, { json }: { json?: boolean }, command: Command) => {
      const history = await new Fronts(command).asAdmin((session) => session.call("history", { user }));
      if (!history.isRecorded)
        warn('this front records no logins; "fernbind config set fernbind-history on" starts that');
      if (json) return printJson(history);
      const logins = history.logins.map(({ id, issuedAt, expiresAt, address = "", browser = "" }) => [
        id,
        issuedAt,
        expiresAt,
        address,
        browser,
      ]);
      printTable([["LOGIN", "SINCE", "UNTIL", "FROM", "BROWSER"], ...logins]);
      print("");
      printTable([
        ["WHEN", "FROM", "WHAT"],
        ...history.events.map((event) => [event.at, event.address ?? "", describeEvent(event)]),
      ]);
    });

  adminCommand(token, "inspect", "tell whose a token is and when it expires, or why it is invalid (exit code 1)")
    .addOption(jsonOption())
    .addHelpText("after", TOKEN_SOURCE)
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const text = await readToken();
      const report = await new Fronts(command).asAdmin((session) => session.call("inspectToken", { token: text }));
      const { valid, reason, dn, tokenId, issuedAt, expiresAt } = report;
      const rows = {
        Status: valid ? "valid" : `invalid: ${reason}`,
        User: dn,
        ID: tokenId,
        Issued: issuedAt,
        Expires: expiresAt,
      };
      if (json) printJson(report);
      else printFacts(rows);
      if (!valid) process.exitCode = ExitCode.failed;
    });

  adminCommand(token, "revoke [user]", "end all of a user's tokens and app passwords; without a user, end one token")
    .option("--all", "end everyone's tokens, app passwords and links, as after restoring a backup; name every front")
    .option("--login <id>", 'end only this one of the logins that "token list" shows for the user')
    .addHelpText("after", TOKEN_SOURCE)
    .action(
      async (user: string | undefined, { all, login: id }: { all?: boolean; login?: string }, command: Command) => {
        if (id !== undefined && user === undefined) throw new CommandError("--login needs the user", ExitCode.usage);
        if (all && user !== undefined) throw new CommandError("give a user or --all, not both", ExitCode.usage);
        const fronts = new Fronts(command);
        if (all) return revokeEverything(fronts);
        if (id !== undefined)
          return fronts
            .asAdmin((session) => session.call("endLogin", { user, id }))
            .then(() => print("Ended that login."));
        if (user !== undefined) {
          const { dn } = await fronts.asAdmin((session) => session.call("revokeUser", { user }));
          return print(`Revoked all tokens and app passwords of ${dn}.`);
        }
        const text = await readToken();
        await fronts.asAdmin((session) => session.call("revokeToken", { token: text }));
        print("Revoked the token.");
      },
    );
}

async function revokeEverything(fronts: Fronts): Promise<void> {
  let count = 0;
  for (const url of fronts.urls) {
    count += (await fronts.asAdmin((session) => session.call("revokeEverything", {}), url)).appPasswords;
  }
  // Each front has just generated a key of its own, so a rotation gives them all the same keys again.
  if (fronts.urls.length > 1) await rotate(fronts);
  print(`Ended all tokens and links, and ${count} app passwords.`);
}

async function readToken(): Promise<string> {
  return (await requiredSecret("FERNBIND_TOKEN", "Token")).trim();
}
