import { Fernbind } from "../client/index.js";

export interface PortalOptions {
  readonly ldapUrls: readonly string[];
  readonly caFile?: string;
  readonly startTls?: "auto" | "on" | "off";
  readonly portalUrl?: string;
  readonly pathPrefix?: string;
  readonly cookieDomain?: string;
  readonly redirectHosts: readonly string[];
  readonly trustedProxies: readonly string[];
  /** Requests are measured only if this is set. */
  readonly metricsPort?: number;
  readonly warn: (message: string) => void;
}

/** All that a portal knows: where it lives, and where the fronts are. Nothing here is secret or about any user. */
export class Site {
  readonly directory: Fernbind;
  readonly publicUrl: URL | undefined;
  /** Empty, or a path without a final slash. */
  readonly prefix: string;

  constructor(readonly options: PortalOptions) {
    this.directory = this.client(0);
    this.publicUrl = options.portalUrl === undefined ? undefined : new URL(options.portalUrl);
    this.prefix = (options.pathPrefix ?? this.publicUrl?.pathname ?? "").replace(/\/$/, "");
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
