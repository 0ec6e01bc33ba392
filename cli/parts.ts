/** Builds the parts of a server and wires them together: front, portal and metrics. Each is loaded only if it runs. */
import type { RequestListener, ServerOptions } from "node:http";
import { urlOf } from "../dse/places.js";
import { readSettings, type Settings, type Written } from "../dse/settings.js";
import { recordAddress } from "../ldap-server/folder-lock.js";
import type { Front } from "../ldap-server/front.js";
import { isLoopback } from "../transport/address.js";
import { serveHttp } from "./http-server.js";

export interface Wanted {
  readonly folder: string;
  /** From flags and variables. */
  readonly overrides: Written;
  readonly only: string | undefined;
  readonly warn: (message: string) => void;
}

export interface Parts {
  readonly settings: Settings;
  readonly front?: Front;
  readonly portalUrl?: string;
  readonly metricsUrl?: string;
  close(): Promise<void>;
}

/** If a part cannot start, those before it are closed again. */
export async function startParts(wanted: Wanted): Promise<Parts> {
  const started: Pick<Parts, "close">[] = [];
  const close = async (): Promise<void> => {
    for (const part of started.splice(0).reverse()) await part.close();
  };
  try {
    return { ...(await wire(wanted, started)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function wire(
  { folder, overrides, only, warn }: Wanted,
  started: Pick<Parts, "close">[],
): Promise<Omit<Parts, "close">> {
  let front: Front | undefined;
  let localUrl: string | undefined;
  if (only !== "portal") {
    front = await (await import("../ldap-server/front.js")).Front.start({ folder, overrides, warn });
    started.push(front);
    localUrl = await loopbackUrl(front);
    recordAddress(folder, localUrl);
  }
  // A portal on its own holds no secret, so it doesn't open dse.ldif.
  const settings = front?.services.config.settings ?? readSettings(overrides);
  const { host, metricsPort } = settings;
  const registries = front && metricsPort !== undefined ? [await front.services.metrics.registry()] : [];
  let ping = (): Promise<void> => front?.services.directory.ping() ?? Promise.resolve();
  const listen = async (handler: RequestListener, port: number, options?: ServerOptions): Promise<string> => {
    const server = await serveHttp(handler, host, port, options);
    started.push(server);
    return urlOf("http", host, server.port);
  };

  let portalUrl: string | undefined;
  if (only !== "ldap") {
    const ldapUrls =
      settings.ldapUrls.length > 0 ? settings.ldapUrls : [localUrl ?? urlOf("ldap", "127.0.0.1", settings.ldapPort)];
    const measure = metricsPort === undefined ? undefined : (await import("../portal/metrics.js")).measureRequests();
    const portal = (await import("../portal/app.js")).createPortal({ ...settings, ldapUrls, warn }, measure?.handler);
    started.push(portal);
    portalUrl = (await listen(portal.app, settings.portalPort, portal.messageClasses)) + portal.prefix;
    if (measure) registries.push(measure.registry);
    if (!front) ping = portal.ping;
  }
  if (metricsPort === undefined) return { settings, front, portalUrl };
  const { monitoring } = await import("./monitoring.js");
  return { settings, front, portalUrl, metricsUrl: await listen(monitoring(registries, ping), metricsPort) };
}

/** The portal in this process, and commands on this machine, reach the front on loopback, where no TLS is needed. */
async function loopbackUrl(front: Front): Promise<string> {
  const { host } = front.services.config.settings;
  if (isLoopback(host) || host === "0.0.0.0" || host === "::") return urlOf("ldap", host, front.ports.ldap);
  return urlOf("ldap", "127.0.0.1", await front.listener.listen("127.0.0.1", 0, false));
}
