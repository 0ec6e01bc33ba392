/** The well-known entries and addresses, as the settings place them. */
import { hostname } from "node:os";
import { Dn } from "../protocol/dn.js";
import type { Settings } from "./settings.js";

export const CONFIG_DN = Dn.parse("cn=config");

export function mainSuffix({ suffixes }: Settings): Dn {
  return suffixes[0] ?? Dn.root;
}

export function stateBase(settings: Settings): Dn {
  return mainSuffix(settings).child("ou", "fernbind");
}

export function peopleBase(settings: Settings): Dn {
  return settings.peopleBase ?? mainSuffix(settings).child("ou", "people");
}

export function adminGroup(settings: Settings): Dn {
  return settings.adminGroup ?? mainSuffix(settings).child("ou", "groups").child("cn", "admins");
}

export function hostsBase(settings: Settings): Dn {
  return mainSuffix(settings).child("ou", "hosts");
}

export function servicesBase(settings: Settings): Dn {
  return mainSuffix(settings).child("ou", "services");
}

/**
 * The URL at which other machines reach the front. The default is a name that the self-signed certificate has, and is
 * of no use to them if the front listens only on loopback.
 */
export function publicLdapUrl({ publicLdapUrl: given, host }: Settings, ldapsPort: number): string {
  return given ?? urlOf("ldaps", host === "0.0.0.0" || host === "::" ? hostname() : host, ldapsPort);
}

/** A URL at which this machine reaches a server that listens on `host`. */
export function urlOf(scheme: string, host: string, port: number): string {
  const reachable = { "0.0.0.0": "127.0.0.1", "::": "127.0.0.1" }[host] ?? host;
  return `${scheme}://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
}

/** Without a final slash. */
export function portalAddress({ portalUrl, pathPrefix, host, portalPort }: Settings): string {
  const url = new URL(portalUrl ?? urlOf("http", host, portalPort));
  return (url.origin + (pathPrefix ?? url.pathname)).replace(/\/$/, "");
}
