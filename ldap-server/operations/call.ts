/** What an operation is given, and what it gives back. Operations never touch a socket. */
import type { Config } from "../../dse/config.js";
import { isUpstreamMode } from "../../dse/settings.js";
import type { Origin } from "../../protocol/origin.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import type { Audit, AuditEvent, AuditFields } from "../audit.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/account.js";
import type { Directory, DirectorySession, Exchange, Snapshot } from "../directory/directory.js";
import type { UnixNumbers } from "../directory/unix-numbers.js";
import type { Factors } from "../factor/factors.js";
import type { History } from "../history/history.js";
import { accountOf, type Identity, isTokenBound, mayBeAdmin } from "../identity.js";
import type { Metrics } from "../metrics.js";
import type { SigningKeys } from "../oidc/signing-keys.js";
import type { Identities } from "../outside/identities.js";
import type { Providers } from "../outside/providers.js";
import { isCommonPassword } from "../passwords/common.js";
import type { Hasher } from "../passwords/hasher.js";
import type { Throttle } from "../passwords/throttle.js";
import type { Turns } from "../passwords/turns.js";
import type { AppPasswords } from "../tokens/app-passwords.js";
import type { Revocations } from "../tokens/revocations.js";
import type { Tokens } from "../tokens/tokens.js";
import type { Action, Needs } from "./rights.js";

/** The parts of a front that all connections share. */
export interface Services {
  readonly config: Config;
  readonly clock: Clock;
  readonly directory: Directory;
  readonly tokens: Tokens;
  readonly revocations: Revocations;
  readonly appPasswords: AppPasswords;
  readonly factors: Factors;
  readonly history: History;
  readonly identities: Identities;
  readonly providers: Providers;
  readonly signingKeys: SigningKeys;
  readonly hasher: Hasher;
  readonly throttle: Throttle;
  readonly turns: Turns;
  readonly unixNumbers: UnixNumbers;
  /** Filled in once the front listens. */
  readonly ports: { ldap: number; ldaps: number };
  readonly audit: Audit;
  readonly metrics: Metrics;
  readonly warn: (message: string) => void;
}

export interface Peer {
  readonly address: string;
  readonly isEncrypted: boolean;
  readonly isLoopback: boolean;
  /** Where a trusted portal said, with the last bind, that its request came from. */
  origin?: Origin;
}

export interface Call {
  readonly services: Services;
  readonly peer: Peer;
  readonly identity: Identity;
  readonly session: DirectorySession;
  readonly exchange: Exchange;
  /** What the audit log should say if the request is refused, filled in as it becomes known. */
  readonly facts: AuditFields;
  /** The rows of `RIGHTS` that this call is held to. `snapshot` is the caller's account as it was read for them. */
  readonly needs: Needs[];
  snapshot?: Snapshot;
}

/** A request that has been understood, but not yet allowed. */
export interface Route {
  readonly action: Action;
  run(): Outcome | Promise<Outcome>;
}

/** The connection sends the result and applies the rest. */
export interface Outcome {
  readonly result: Result;
  readonly identity?: Identity;
  readonly startTls?: boolean;
}

export function audit({ services, peer, identity, facts }: Call, event: AuditEvent, fields: AuditFields = {}): void {
  const { tokenId, app } = isTokenBound(identity) ? identity : {};
  services.audit.record(event, {
    dn: identity.dn || undefined,
    tokenId,
    app,
    client: peer.address,
    reportedClient: peer.origin?.address,
    ...facts,
    ...fields,
  });
}

export function unwilling(message: string): LdapError {
  return new LdapError(ResultCode.unwillingToPerform, message);
}

export async function isAdmin({ identity, services }: Call): Promise<boolean> {
  if (!mayBeAdmin(identity)) return false;
  const account = accountOf(identity);
  return identity.kind === "root" || (account !== undefined && (await services.directory.isAdmin(account)));
}

/** Looks up the user whom an admin named. */
export async function findUser(call: Call, name: string): Promise<{ account: Account; id: string }> {
  const account = await call.services.directory.findTarget(name);
  if (account?.id === undefined) throw new LdapError(ResultCode.noSuchObject, "no single user has that name");
  call.facts.target = account.dn.text;
  return { account, id: account.id };
}

/** Applies the front's own rules for a new password. The directory applies its password policy afterwards. */
export async function vetNewPassword({ services }: Call, password: Buffer): Promise<void> {
  // A bind would recognise such a password as a token, and so never try it as a password.
  if (services.tokens.isOurs(password.toString("latin1"))) {
    throw new LdapError(ResultCode.constraintViolation, "a token cannot be a password");
  }
  const { refusesCommonPasswords, minimumPasswordLength } = services.config.settings;
  const mayBeLongEnough = password.length >= minimumPasswordLength || isUpstreamMode(services.config.settings);
  if (refusesCommonPasswords && mayBeLongEnough && (await isCommonPassword(password))) {
    throw new LdapError(
      ResultCode.constraintViolation,
      "that password is one of the commonest, which guessers try first",
    );
  }
}
