import { randomBytes } from "node:crypto";
import type { Command } from "commander";
import { CONFIG_DN, portalAddress } from "../../dse/places.js";
import { formatProvider, isIssuer, type Provider, PROVIDER_NAME } from "../../dse/providers.js";
import { SETTINGS } from "../../dse/settings.js";
import { causeOf, discover } from "../../ldap-server/outside/providers.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { requiredSecret } from "../secrets.js";
import { CommandError, ExitCode, print, printJson, printTable, warn } from "../terminal.js";
import { readConfig } from "./config.js";

const callbackOf = (name: string, { settings }: Fronts): string => `${portalAddress(settings)}/login/${name}/callback`;

async function providersOn(fronts: Fronts, url?: string): Promise<{ text: string; provider: Provider }[]> {
  const texts = (await fronts.asAdmin(readConfig, url)).providers ?? [];
  return SETTINGS.providers.read(texts).map((provider, index) => ({ text: texts[index] ?? "", provider }));
}

function change(fronts: Fronts, url: string, operation: "add" | "delete", values: string): Promise<string> {
  return fronts.asAdmin(
    (session) => session.modify(CONFIG_DN.text, [{ operation, name: SETTINGS.providers.name, values }]),
    url,
  );
}

export function defineProvider(provider: Command): void {
  adminCommand(provider, "add <name>", "register a provider on every front given, and print the redirect URI for it")
    .requiredOption("--issuer <url>", "as in https://accounts.google.com")
    .requiredOption("--client-id <id>", "Fernbind's client ID there")
    .option("--label <text>", "what the login page calls it; by default the name")
    .addHelpText("after", "\nThe client secret comes from standard input, FERNBIND_VALUE (or _FILE) or a prompt.")
    .action(
      async (
        name: string,
        { issuer, clientId, label = name }: { issuer: string; clientId: string; label?: string },
        command: Command,
      ) => {
        const usage = (message: string): CommandError => new CommandError(message, ExitCode.usage);
        if (!PROVIDER_NAME.test(name)) throw usage("a name has up to 32 of a to z, digits and hyphens");
        if (!isIssuer(issuer))
          throw usage(
            "the issuer must be an https:// URL without a query or /.well-known/; http:// is only for loopback",
          );
        if (!clientId || !/^\P{Cc}{1,60}$/u.test(label))
          throw usage("give a client ID, and a label of 1 to 60 characters on one line");
        const [fronts, secret] = [new Fronts(command), await requiredSecret("FERNBIND_VALUE", "The client secret")];
        const held: Provider[][] = [];
        for (const url of fronts.urls) held.push((await providersOn(fronts, url)).map((each) => each.provider));
        const twin = held.flat().find((each) => each.name === name || each.issuer === issuer);
        const lacking = fronts.urls.filter((_, index) => !held[index]?.some(({ id }) => id === twin?.id));
        // The ID is reused, so that a second run gives the same registration to the fronts that still lack it.
        const added = {
          name,
          id: twin?.id ?? randomBytes(6).toString("hex"),
          issuer,
          clientId,
          secret: () => secret,
          label,
        };
        if (twin && (lacking.length === 0 || formatProvider(twin) !== formatProvider(added)))
          throw new CommandError(`the provider ${twin.name} has that name or issuer already; remove it first`);
        await discover(added).catch((error: unknown) => {
          throw new CommandError(`discovery at ${issuer} failed: ${causeOf(error)}`);
        });
        for (const url of lacking) await change(fronts, url, "add", formatProvider(added));
        print(`Added ${name}. Register this redirect URI there:`, callbackOf(name, fronts));
        if (!fronts.settings.portalUrl)
          warn("fernbind-portal-url is not set, so put the portal's public address before /login/");
      },
    );

  adminCommand(provider, "list", "list the providers")
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const fronts = new Fronts(command);
      const rows = (await providersOn(fronts)).map(({ provider: { name, label, issuer, clientId } }) => ({
        name,
        label,
        issuer,
        clientId,
        redirectUri: callbackOf(name, fronts),
      }));
      if (json) return printJson(rows);
      printTable([["NAME", "LABEL", "ISSUER", "CLIENT ID", "REDIRECT URI"], ...rows.map((row) => Object.values(row))]);
    });

  adminCommand(
    provider,
    "remove <name>",
    "remove a provider from every front given, which ends the logins made with it",
  ).action(async (name: string, _options: object, command: Command) => {
    const fronts = new Fronts(command);
    let count = 0;
    for (const url of fronts.urls) {
      for (const { text } of (await providersOn(fronts, url)).filter((each) => each.provider.name === name)) {
        await change(fronts, url, "delete", text);
        count++;
      }
    }
    if (count === 0) throw new CommandError("there is no such provider");
    print(`Removed ${name}.`);
  });
}
