/** Runs the front, the portal or both, until a signal ends them. Each part is loaded only if it runs. */
import { resolve } from "node:path";
import { Registry } from "prom-client";
import { dsePath, readDse } from "../dse/config.js";
import { urlOf } from "../dse/places.js";
import { readSettings, type Written } from "../dse/settings.js";
import { initialise, seedIfEmpty, setFirstRootPassword } from "../ldap-server/data-folder.js";
import { DEMO_USER } from "../ldap-server/directory/embedded/seed.js";
import { isInitialised, recordAddress } from "../ldap-server/folder-lock.js";
import type { Front } from "../ldap-server/front.js";
import { generatePassword } from "../ldap-server/passwords/hasher.js";
import { Dn } from "../protocol/dn.js";
import { reasonOf } from "../protocol/result.js";
import { isLoopback } from "../transport/address.js";
import { serveHttp } from "./http-server.js";
import { monitoring } from "./monitoring.js";
import { suffixesOf } from "./options.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "./root-password.js";
import { secretFromEnvironment } from "./secrets.js";
import { CommandError, ExitCode, print, printTable, warn } from "./terminal.js";
import { firstUpstreamSettings, upstreamPasswordFromEnvironment } from "./upstream.js";

export interface Options {
  dir: string;
  only?: string;
  suffix?: string;
}

interface Part {
  close(): Promise<void>;
}

export async function serve({ dir: folder, only, suffix }: Options, given: Written): Promise<void> {
  const parts: Part[] = [];
  let front: Front | undefined;
  const stopped = new Promise((stop) => process.on("SIGINT", stop).on("SIGTERM", stop));
  process.on("SIGHUP", () => front?.reload());
  try {
    const places: string[][] = [];
    let localUrl: string | undefined;
    if (only !== "portal") {
      await setUp(folder, given, suffixesOf(suffix));
      front = await startFront(folder, given);
      parts.push(front);
      localUrl = await loopbackUrl(front);
      recordAddress(folder, localUrl);
      front.services.directory.ping().catch((error: unknown) => warn(`${reasonOf(error)}; try "fernbind check"`));
    }
    // A portal on its own holds no secret, so it doesn't open dse.ldif.
    const settings = front?.services.config.settings ?? readSettings(given);
    const { host } = settings;
    const registries = front ? [front.services.metrics.registry] : [];
    let ping = (): Promise<void> => front?.services.directory.ping() ?? Promise.resolve();
    if (only !== "ldap") {
      const ldapUrls =
        settings.ldapUrls.length > 0 ? settings.ldapUrls : [localUrl ?? urlOf("ldap", "127.0.0.1", settings.ldapPort)];
      const { createPortal } = await import("../portal/app.js");
      const portal = createPortal({ ...settings, ldapUrls, warn });
      const server = await serveHttp(portal.app, host, settings.portalPort);
      parts.push(portal, server);
      registries.push(portal.registry);
      if (!front) ping = portal.ping;
      places.push(["Portal", `${urlOf("http", host, server.port)}${portal.prefix}/`]);
      places.push(["Admin pages", `${urlOf("http", host, server.port)}${portal.prefix}/users`]);
    }
    if (front) {
      places.push(["LDAP", urlOf("ldap", host, front.ports.ldap)], ["LDAPS", urlOf("ldaps", host, front.ports.ldaps)]);
      places.push(["Settings", resolve(dsePath(folder))]);
    }
    if (settings.metricsPort !== undefined) {
      const server = await serveHttp(monitoring(Registry.merge(registries), ping), host, settings.metricsPort);
      parts.push(server);
      places.push(["Metrics", `${urlOf("http", host, server.port)}/metrics`]);
    }
    printTable(places, "  ");
    print("Fernbind is ready. Ctrl-C stops it.");
    await stopped;
  } catch (error) {
    const { code, port } = error as { code?: string; port?: number };
    if (code !== "EADDRINUSE") throw error;
    throw new CommandError(`port ${port} is in use; choose another with --ldap-port, --ldaps-port or --portal-port`);
  } finally {
    for (const part of parts.reverse()) await part.close();
  }
}

async function startFront(folder: string, given: Written): Promise<Front> {
  const rootPassword = secretFromEnvironment("FERNBIND_ROOT_PASSWORD");
  const { Front } = await import("../ldap-server/front.js");
  return Front.start({
    folder,
    overrides: {
      ...given,
      ...upstreamPasswordFromEnvironment(),
      ...(rootPassword && { rootPassword: [rootPassword] }),
    },
    warn,
  });
}

/** Makes whatever the folder lacks. Passwords are shown before any port is opened, as that can fail. */
async function setUp(folder: string, given: Written, suffixes: string[] | undefined): Promise<void> {
  if (suffixes && isInitialised(folder)) requireSuffix(folder, suffixes.join());
  const rows: string[][] = [];
  if (!isInitialised(folder) || !readDse(folder).written.rootPassword?.length) {
    const root = firstRootPassword();
    await (isInitialised(folder)
      ? setFirstRootPassword(folder, root.password)
      : initialise(folder, { suffixes, ...firstUpstreamSettings({ ...given, suffixes }) }, root.password));
    rows.push(...rootRows(readSettings(readDse(folder).written).rootDn.text, root));
  }
  try {
    const demoPassword = generatePassword(16);
    if (!given.upstreamUrls && (await seedIfEmpty(folder, warn, demoPassword)))
      rows.push(["Demo user", DEMO_USER], ["Demo password", demoPassword]);
  } finally {
    if (rows.length > 0) {
      print(`Welcome to Fernbind. ${SHOWN_ONCE}`);
      printTable(rows, "  ");
      print("");
    }
  }
}

function requireSuffix(folder: string, wanted: string): void {
  const { suffixes } = readSettings(readDse(folder).written);
  if (suffixes.some((suffix) => suffix.equals(Dn.parse(wanted)))) return;
  const cure = "a suffix cannot be changed later, so give a new folder with --dir";
  throw new CommandError(`${folder} holds ${suffixes.join(" and ")}, not ${wanted}; ${cure}`, ExitCode.usage);
}

/** The portal in this process, and commands on this machine, reach the front on loopback, where no TLS is needed. */
async function loopbackUrl(front: Front): Promise<string> {
  const { host } = front.services.config.settings;
  if (isLoopback(host) || host === "0.0.0.0" || host === "::") return urlOf("ldap", host, front.ports.ldap);
  return urlOf("ldap", "127.0.0.1", await front.listener.listen("127.0.0.1", 0, false));
}
