import type { Config } from "../dse/config.js";
import type { Account } from "./directory/account.js";

export interface PasswordIdentity {
  readonly kind: "password";
  readonly dn: string;
  /** As it was before the password was checked. Undefined for an upstream identity without an entry. */
  readonly account: Account | undefined;
  readonly boundAt: number;
  readonly mustChangePassword: boolean;
  /** When the second factor was set up whose code came with the bind. */
  readonly factorOf?: number;
}

/** Bound with something that stands in for the password. Token rule 7 holds for every kind. */
export interface TokenIdentity {
  readonly kind: "token" | "app-password" | "delegated";
  /** The app that holds a delegated token. It never has an admin's rights. */
  readonly app?: string;
  readonly dn: string;
  readonly account: Account;
  readonly tokenId: string;
  readonly issuedAt: number;
  /** Undefined for an app password that never expires. */
  readonly expiresAt: number | undefined;
  readonly canWrite: boolean;
  /** Returns the secret, which is checked again at each operation. A function, so that it can't be printed. */
  readonly secret: () => string;
}

export interface RootIdentity {
  readonly kind: "root";
  readonly dn: string;
  /** Whether the password that it was bound with is still the root DN's. */
  readonly isCurrent: () => boolean;
}

/** Who a connection is bound as. */
export type Identity =
  { readonly kind: "anonymous"; readonly dn: "" } | RootIdentity | PasswordIdentity | TokenIdentity;

export const ANONYMOUS: Identity = { kind: "anonymous", dn: "" };

/** `hash` is that of the password which was checked. */
export function rootIdentity(config: Config, hash = config.settings.rootPassword): RootIdentity {
  return { kind: "root", dn: config.settings.rootDn.text, isCurrent: () => config.settings.rootPassword === hash };
}

export function isTokenBound(identity: Identity): identity is TokenIdentity {
  return identity.kind === "token" || identity.kind === "app-password" || identity.kind === "delegated";
}

export function accountOf(identity: Identity): Account | undefined {
  return "account" in identity ? identity.account : undefined;
}

/** Whether being in the admin group counts for this bind. */
export function mayBeAdmin(identity: Identity): boolean {
  return identity.kind !== "delegated" && !(identity.kind === "password" && identity.mustChangePassword);
}
