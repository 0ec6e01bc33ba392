/** What an operation is given, and what it gives back. Operations never touch a socket. */
import type { Config } from "../../dse/config.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import type { Audit, AuditEvent, AuditFields } from "../audit.js";
import type { Clock } from "../clock.js";
import type { Account, Directory, DirectorySession, Exchange } from "../directory/directory.js";
import { forbidden } from "../directory/refusals.js";
import { accountOf, type Identity, isTokenBound } from "../identity.js";
import type { Metrics } from "../metrics.js";
import type { Hasher } from "../passwords/hasher.js";
import type { Throttle } from "../passwords/throttle.js";
import type { AppPasswords } from "../tokens/app-passwords.js";
import type { Revocations } from "../tokens/revocations.js";
import type { Tokens } from "../tokens/tokens.js";

/** The parts of a front that all connections share. */
export interface Services {
  readonly config: Config;
  readonly clock: Clock;
  readonly directory: Directory;
  readonly tokens: Tokens;
  readonly revocations: Revocations;
  readonly appPasswords: AppPasswords;
  readonly hasher: Hasher;
  readonly throttle: Throttle;
  readonly audit: Audit;
  readonly metrics: Metrics;
  readonly warn: (message: string) => void;
}

export interface Peer {
  readonly address: string;
  readonly isEncrypted: boolean;
  readonly isLoopback: boolean;
}

export interface Call {
  readonly services: Services;
  readonly peer: Peer;
  readonly identity: Identity;
  readonly session: DirectorySession;
  readonly exchange: Exchange;
  /** What the audit log should say if the request is refused, filled in as it becomes known. */
  readonly facts: AuditFields;
}

/** The connection sends the result and applies the rest. */
export interface Outcome {
  readonly result: Result;
  readonly identity?: Identity;
  readonly startTls?: boolean;
}

export function audit({ services, peer, identity, facts }: Call, event: AuditEvent, fields: AuditFields = {}): void {
  const tokenId = isTokenBound(identity) ? identity.tokenId : undefined;
  services.audit.record(event, { dn: identity.dn || undefined, tokenId, client: peer.address, ...facts, ...fields });
}

export function unwilling(message: string): LdapError {
  return new LdapError(ResultCode.unwillingToPerform, message);
}

export async function isAdmin({ identity, services }: Call): Promise<boolean> {
  if (identity.kind === "password" && identity.mustChangePassword) return false;
  const account = accountOf(identity);
  return identity.kind === "root" || (account !== undefined && (await services.directory.isAdmin(account)));
}

export async function requireAdmin(call: Call): Promise<void> {
  if (!(await isAdmin(call))) throw forbidden("only admins may do this");
}

export function requireWriteScope({ identity }: Call): void {
  if (isTokenBound(identity) && !identity.canWrite) throw forbidden("this app password can only read");
}

/** A secret from another machine needs TLS, unless the admin has switched that off. */
export function requireConfidentiality({ peer, services }: Call): void {
  if (!peer.isEncrypted && services.config.settings.requireTls && !peer.isLoopback) {
    throw new LdapError(ResultCode.confidentialityRequired, "use LDAPS or StartTLS to send a secret");
  }
}

/** The bound user, who must be one that can have tokens. */
export function requireUser({ identity }: Call): { account: Account; id: string } {
  const account = accountOf(identity);
  if (account?.id === undefined) throw unwilling("bind as a user of the directory first");
  return { account, id: account.id };
}

/** Looks up the user whom an admin named. */
export async function findUser(call: Call, name: string): Promise<{ account: Account; id: string }> {
  const account = await call.services.directory.findAccount(name, true);
  if (account?.id === undefined) throw new LdapError(ResultCode.noSuchObject, "no single user has that name");
  call.facts.target = account.dn.text;
  return { account, id: account.id };
}

/** A bind would take it for the token that it is, and never try it as a password. */
export function refuseTokenAsPassword({ services }: Call, password: Buffer): void {
  if (services.tokens.isOurs(password.toString("latin1"))) {
    throw new LdapError(ResultCode.constraintViolation, "a token cannot be a password");
  }
}
