import { isIP } from "node:net";
import type { Request } from "express";
import { Fernbind } from "../client/index.js";
import { plainAddress } from "../protocol/origin.js";

export interface PortalOptions {
  readonly ldapUrls: readonly string[];
  readonly caFile?: string;
  readonly startTls?: "auto" | "on" | "off";
  readonly portalUrl?: string;
  readonly pathPrefix?: string;
  readonly cookieDomain?: string;
  readonly redirectHosts: readonly string[];
  readonly trustedProxies: readonly string[];
  readonly warn: (message: string) => void;
}

const WARNING_INTERVAL = 5000;

/** All that a portal knows: where it lives, and where the fronts are. Nothing here is secret or about any user. */
export class Site {
  readonly directory: Fernbind;
  readonly publicUrl: URL | undefined;
  /** Empty, or a path without a final slash. */
  readonly prefix: string;
  private readonly warnedAt = new Map<string, number>();

  constructor(readonly options: PortalOptions) {
    this.directory = this.client(0);
    this.publicUrl = options.portalUrl === undefined ? undefined : new URL(options.portalUrl);
    this.prefix = (options.pathPrefix ?? this.publicUrl?.pathname ?? "").replace(/\/$/, "");
  }

  /** A client that tells the front whom this request came from. */
  directoryFor(request: Request, directory = this.directory): Fernbind {
    const address = plainAddress(request.ip ?? "");
    return isIP(address) ? directory.reporting({ address, browser: request.get("User-Agent") }) : directory;
  }

  /** For what a visitor can cause over and over: each topic is logged at most once in five seconds. */
  warnSeldom(topic: string, message: string): void {
    if (performance.now() - (this.warnedAt.get(topic) ?? -Infinity) < WARNING_INTERVAL) return;
    this.warnedAt.set(topic, performance.now());
    this.options.warn(`portal: ${message}`);
  }

  client(warmConnections: number): Fernbind {
    const { ldapUrls: url, caFile, startTls } = this.options;
    return new Fernbind({ url, caFile, startTls, warmConnections });
  }

  /** A path on this portal. Parameters that are undefined or empty are left out. */
  path(path: string, parameters: Record<string, string | number | undefined> = {}): string {
    const given = Object.entries(parameters).flatMap(([name, value]) =>
      value ? [[name, String(value)] as [string, string]] : [],
    );
    return this.prefix + path + (given.length > 0 ? `?${new URLSearchParams(given).toString()}` : "");
  }
}
