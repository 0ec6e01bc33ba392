/** Runs the front, the portal or both, until a signal ends them. */
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { dsePath } from "../../dse/config.js";
import { urlOf } from "../../dse/places.js";
import type { Written } from "../../dse/settings.js";
import { reasonOf } from "../../protocol/result.js";
import { keepHeapSmall, makeSocketsCheap } from "../engine.js";
import { folderOption, overrides, SERVE_SETTINGS, settingOption, suffixesOf, suffixOption } from "../options.js";
import { type Parts, startParts } from "../parts.js";
import { secretFromEnvironment } from "../secrets.js";
import { CommandError, print, printTable, warn } from "../terminal.js";
import { upstreamPasswordFromEnvironment } from "../upstream.js";

interface Options {
  dir: string;
  only?: string;
  suffix?: string;
}

export function defineServe(command: Command): void {
  command
    .addOption(folderOption())
    .addOption(suffixOption("the top of the directory, which the first start sets for good"))
    .addOption(new Option("--only <part>", "run one of the two").choices(["ldap", "portal"]).env("FERNBIND_ONLY"))
    .addHelpText("after", "\nSIGHUP rereads dse.ldif and the certificate, and reopens the audit log.")
    .action((options: Options) => serve(options, overrides(command, SERVE_SETTINGS)));
  for (const key of SERVE_SETTINGS) command.addOption(settingOption(key));
}

async function serve({ dir: folder, only, suffix }: Options, given: Written): Promise<void> {
  let parts: Parts | undefined = undefined;
  const stopped = new Promise((stop) => process.on("SIGINT", stop).on("SIGTERM", stop));
  process.on("SIGHUP", () => parts?.front?.reload());
  keepHeapSmall();
  makeSocketsCheap();
  if (only !== "portal") await (await import("../first-start.js")).setUp(folder, given, suffixesOf(suffix));
  const all = only === "portal" ? given : { ...given, ...secrets() };
  parts = await startParts({ folder, overrides: all, only, warn }).catch(explainBusyPort);
  parts.front?.services.directory.ping().catch((error: unknown) => warn(`${reasonOf(error)}; try "fernbind check"`));
  printTable(placesOf(parts, folder), "  ");
  print("Fernbind is ready. Ctrl-C stops it.");
  await stopped;
  await parts.close();
}

function secrets(): Written {
  const rootPassword = secretFromEnvironment("FERNBIND_ROOT_PASSWORD");
  return { ...upstreamPasswordFromEnvironment(), ...(rootPassword && { rootPassword: [rootPassword] }) };
}

function explainBusyPort(error: unknown): never {
  const { code, port } = error as { code?: string; port?: number };
  if (code !== "EADDRINUSE") throw error;
  throw new CommandError(
    `port ${port} is in use; choose another with --ldap-port, --ldaps-port, --portal-port or --metrics-port`,
  );
}

function placesOf({ settings: { host }, front, portalUrl, metricsUrl }: Parts, folder: string): string[][] {
  const places = {
    Portal: portalUrl && `${portalUrl}/`,
    "Admin pages": portalUrl && `${portalUrl}/users`,
    LDAP: front && urlOf("ldap", host, front.ports.ldap),
    LDAPS: front && urlOf("ldaps", host, front.ports.ldaps),
    Settings: front && resolve(dsePath(folder)),
    Metrics: metricsUrl && `${metricsUrl}/metrics`,
  };
  return Object.entries(places).flatMap(([label, place]) => (place ? [[label, place]] : []));
}
