/** Issues tokens, and decides whether a secret is a valid token or app password. */
import type { Config } from "../../dse/config.js";
import type { Provider } from "../../dse/providers.js";
import type { IssuedToken } from "../../protocol/extensions.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/account.js";
import type { Directory } from "../directory/directory.js";
import type { AppRecord, UserState } from "../directory/state.js";
import type { TokenIdentity } from "../identity.js";
import { accessTokens, admits, type Grant, readApps } from "./access-tokens.js";
import { type AppPasswords, isAppPassword } from "./app-passwords.js";
import { type Claims, newTokenId, type OwnClaims } from "./claims.js";
import { ageProblem } from "./fernet.js";
import { KeyRing, type Reading } from "./key-ring.js";
import type { Revocations } from "./revocations.js";
import { isSealed } from "./sealed.js";
import { appPasswordProblem, REVOKED, type Standing, tokenProblem } from "./validity.js";

const UNKNOWN_KEY = "it is not a token under any current key";

/** A secret that is ours but not valid. The client learns no more than from a wrong password. */
export class TokenRefusal extends LdapError {
  constructor(
    reason: string,
    readonly tokenId?: string,
  ) {
    super(ResultCode.invalidCredentials, "", { reason });
  }
}

export class Tokens {
  private currentRing: KeyRing;

  constructor(
    private readonly config: Config,
    private readonly clock: Clock,
    private readonly directory: Directory,
    private readonly revocations: Revocations,
    private readonly appPasswords: AppPasswords,
  ) {
    this.currentRing = new KeyRing(config.settings);
  }

  get ring(): KeyRing {
    if (this.currentRing.settings !== this.config.settings) this.currentRing = new KeyRing(this.config.settings);
    return this.currentRing;
  }

  /** Whether a secret is ours, valid or not. Such a secret is never tried as a password (token rule 4). */
  isOurs(secret: string): boolean {
    return this.ring.read(secret) !== undefined || isAppPassword(secret) || isSealed(secret);
  }

  /** Token rule 6, at the bind and again at each operation. Throws TokenRefusal. */
  async authenticate(name: string, secret: string): Promise<TokenIdentity> {
    const reading = this.ring.read(secret);
    if (reading === undefined)
      return isSealed(secret) ? this.authenticateDelegated(name, secret) : this.authenticateAppPassword(name, secret);
    const claims = this.currentClaims(reading);
    const { tokenId, issuedAt } = claims;
    if ("entryId" in claims) this.directory.state.expect?.(claims.entryId);
    const account = await this.directory.findAccount(name);
    if (account?.id === undefined) throw await this.missingEntry(tokenId);
    const ownerId = "dn" in claims ? (await this.directory.findAccount(claims.dn))?.id : claims.entryId;
    if (ownerId !== account.id) throw new TokenRefusal("it belongs to another entry", tokenId);
    const state = await this.directory.state.of(account.id);
    const problem = tokenProblem(claims, account, state, this.clock.now());
    if (problem !== undefined) {
      await this.revocations.noteEnded(account.id, account, state, claims);
      throw new TokenRefusal(problem, tokenId);
    }
    const expiresAt = this.expiryOf(claims);
    const dn = account.dn.text;
    return { kind: "token", dn, account, tokenId, issuedAt, expiresAt, canWrite: true, secret: () => secret };
  }

  /**
   * Repeats the check of `authenticate` at the moment of a write, on the account and state that the caller has just
   * read. Throws TokenRefusal.
   */
  confirm({ kind, tokenId, secret }: TokenIdentity, account: Account, state: UserState): void {
    const now = this.clock.now();
    const reading = this.ring.read(secret());
    const record = state.appPasswords.find(({ id }) => id === tokenId);
    const grant = kind === "delegated" ? accessTokens.open(this.ring, secret()) : undefined;
    let problem: string | undefined = kind === "token" ? UNKNOWN_KEY : REVOKED;
    if (grant) problem = this.grantProblem(grant, account, state);
    else if (reading) problem = tokenProblem(this.currentClaims(reading), account, state, now);
    else if (record) problem = appPasswordProblem(record, account, state, now);
    if (problem !== undefined) throw new TokenRefusal(problem, tokenId);
  }

  /**
   * Checks that the login behind a code or an access token is still valid (token rule 6), and that the app still admits
   * its user. The user is looked up by ID unless the caller passes `account`. Throws TokenRefusal.
   */
  async checkGrant(grant: Grant, account?: Account): Promise<{ account: Account; state: UserState; app: AppRecord }> {
    const { entryId } = grant.login;
    account ??= await this.directory.findAccountById(entryId);
    if (account?.id !== entryId) throw await this.missingEntry(grant.id);
    const [state, apps] = await Promise.all([this.directory.state.of(entryId), readApps(this.directory.state)]);
    const problem = this.grantProblem(grant, account, state);
    if (problem !== undefined) {
      await this.revocations.noteEnded(entryId, account, state, grant.login);
      throw new TokenRefusal(problem, grant.id);
    }
    const find = (among: AppRecord[]): AppRecord | undefined => among.find(({ id }) => id === grant.app);
    const app = find(apps) ?? find(await readApps(this.directory.state, true));
    if (app === undefined) throw new TokenRefusal("its app has been removed", grant.id);
    if (!(await admits(this.directory, app, account)))
      throw new TokenRefusal("the user is in none of the app's groups", grant.id);
    return { account, state, app };
  }

  /** Mints a token. It writes nothing to the directory (token rule 5). */
  issue(
    { account, id: entryId, state, boundAt, via }: Standing,
    wanted = Infinity,
  ): IssuedToken & { claims: OwnClaims } {
    const lifetime = Math.min(wanted, this.config.settings.tokenLifetime);
    const [issuedAt, cutoff] = [this.clock.stamp(), state.notBefore.tokens];
    const tokenId = newTokenId(cutoff);
    const times = { issuedAt, orderedAt: Math.max(issuedAt, cutoff), expiresAt: issuedAt + lifetime * 1000, boundAt };
    const claims = { entryId, tokenId, passwordChangedAt: account.passwordChangedAt, ...times, via };
    return { token: this.ring.seal(claims), lifetime, claims };
  }

  /** When a token expires: at the end of its own lifetime or of the present TTL, whichever comes first. */
  expiryOf({ issuedAt, expiresAt }: Claims): number {
    return Math.min(expiresAt, issuedAt + this.config.settings.tokenLifetime * 1000);
  }

  providerOf({ via }: Pick<Claims, "via">): Provider | undefined {
    return this.config.settings.providers.find(({ id }) => id === via);
  }

  ownerOf(claims: Claims): Promise<Account | undefined> {
    return "dn" in claims ? this.directory.findAccount(claims.dn) : this.directory.findAccountById(claims.entryId);
  }

  /** The checks that need no directory. */
  private currentClaims({ claims, keyEndsAt = Infinity }: Reading): Claims {
    if (claims === undefined) throw new TokenRefusal("its payload is of an unknown form");
    const { tokenId, issuedAt } = claims;
    if (!this.config.settings.tokensEnabled) throw new TokenRefusal("tokens are switched off", tokenId);
    const now = this.clock.now();
    const problem = ageProblem(issuedAt, (this.expiryOf(claims) - issuedAt) / 1000, now);
    if (problem !== undefined) throw new TokenRefusal(problem, tokenId);
    if (claims.via !== undefined && !this.providerOf(claims))
      throw new TokenRefusal("its provider has been removed", tokenId);
    if (now >= keyEndsAt) throw new TokenRefusal("its key is no longer in use", tokenId);
    return claims;
  }

  private grantProblem({ id, login }: Grant, account: Account, state: UserState): string | undefined {
    const claims = this.currentClaims({ claims: login, keyEndsAt: undefined });
    return state.revokedTokens.has(id) ? REVOKED : tokenProblem(claims, account, state, this.clock.now());
  }

  private async authenticateDelegated(name: string, secret: string): Promise<TokenIdentity> {
    const grant = accessTokens.open(this.ring, secret);
    if (!grant?.scope.includes("directory"))
      throw new TokenRefusal("it is no access token with the scope directory", grant?.id);
    const account = await this.directory.findAccount(name);
    if (account === undefined) throw await this.missingEntry(grant.id);
    const { app } = await this.checkGrant(grant, account);
    if (app.directory === "none") throw new TokenRefusal("its app may no longer use the directory", grant.id);
    const [canWrite, times] = [
      grant.canWrite && app.directory === "write",
      { issuedAt: grant.login.issuedAt, expiresAt: this.expiryOf(grant.login) },
    ];
    return {
      kind: "delegated",
      dn: account.dn.text,
      account,
      tokenId: grant.id,
      app: app.name,
      canWrite,
      ...times,
      secret: () => secret,
    };
  }

  private async authenticateAppPassword(name: string, secret: string): Promise<TokenIdentity> {
    if (!isAppPassword(secret)) throw new TokenRefusal(UNKNOWN_KEY);
    const account = await this.directory.findAccount(name);
    if (account?.id === undefined) throw await this.missingEntry();
    const state = await this.directory.state.of(account.id);
    const { id, record, problem } = this.appPasswords.use(secret, account, state);
    if (record === undefined) throw new TokenRefusal(REVOKED, id);
    if (problem !== undefined) {
      await this.revocations.noteEnded(account.id, account, state, { ...record, orderedAt: record.createdAt });
      throw new TokenRefusal(problem, id);
    }
    return {
      kind: "app-password",
      dn: account.dn.text,
      account,
      tokenId: id,
      issuedAt: record.createdAt,
      expiresAt: record.expiresAt,
      canWrite: record.scope === "write",
      secret: () => secret,
    };
  }

  /**
   * A front that has lost its rights in the upstream sees no entries either. It must answer `unavailable` then, or the
   * portals would throw every cookie away.
   */
  private async missingEntry(tokenId?: string): Promise<TokenRefusal> {
    await this.directory.ping();
    return new TokenRefusal("there is no such entry", tokenId);
  }
}
