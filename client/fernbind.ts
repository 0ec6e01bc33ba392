import { demandsPasswordChange, PASSWORD_POLICY_REQUEST } from "../protocol/controls.js";
import { codeControl, type FactorDemand, findDemand } from "../protocol/factor.js";
import { findControl } from "../protocol/message.js";
import { ControlOid } from "../protocol/oids.js";
import { type Origin, originControl } from "../protocol/origin.js";
import { PROFILE_REQUEST } from "../protocol/profile.js";
import { hasCode, LdapError, ResultCode } from "../protocol/result.js";
import { Endpoints } from "../transport/endpoints.js";
import { Pool } from "../transport/pool.js";
import { type Binding, Link } from "./link.js";
import { Session } from "./session.js";

export interface FernbindOptions {
  /** One front, or several to fail over between. */
  readonly url: string | readonly string[];
  /** PEM certificates to trust instead of Node's own list. Certificates are always verified. */
  readonly caFile?: string;
  /** By default `auto`: StartTLS on ldap:// URLs, except on loopback without a CA file. */
  readonly startTls?: "auto" | "on" | "off";
  /** Milliseconds in which a front must connect, or show that it is alive. By default 2000. */
  readonly timeout?: number;
  /** Connections to keep open between calls; each call still binds anew. By default none. */
  readonly warmConnections?: number;
}

/** What an app keeps for a user instead of the password. */
export interface Credential {
  /** A DN, a uid or a mail address. */
  readonly dn: string;
  /** A token or an app password. */
  readonly token: string;
}

export interface Login extends Credential {
  readonly expiresAt: Date;
}

export interface CodeOption {
  /** A code of the user's authenticator, or a recovery code. It is ignored for a user who has no second factor. */
  readonly code?: string;
}

const TOKEN_ONLY = { oid: ControlOid.tokenOnly, critical: false };
const USERS_ONLY = { oid: ControlOid.usersOnly, critical: false };

/** Acts as directory users, through one or more Fernbind fronts. */
export class Fernbind {
  private readonly endpoints: Endpoints;
  private readonly pool: Pool;
  private origin?: Origin;

  constructor({ url, warmConnections = 0, ...options }: FernbindOptions) {
    this.endpoints = new Endpoints({ ...options, urls: [url].flat() });
    this.pool = new Pool(this.endpoints, warmConnections);
  }

  /** The same client, on the same connections, which tells the front the address and browser that it acts for. */
  reporting(origin: Origin): Fernbind {
    return Object.assign(Object.create(this) as Fernbind, { origin });
  }

  /** Trades a password for a token. `name` is a DN, a uid or a mail address; `lifetime` is in seconds. */
  login(name: string, password: string, { lifetime, code }: CodeOption & { lifetime?: number } = {}): Promise<Login> {
    return this.withUserPassword(name, password, (session) => loginFrom(session, lifetime), { code });
  }

  /** The second step of a login that was refused for want of a code. `factorDemandOf` that error gives the challenge. */
  async answerChallenge(challenge: string, code: string): Promise<Login> {
    const askedAt = Date.now();
    return loginIn(await this.anonymously((session) => session.call("answerChallenge", { challenge, code })), askedAt);
  }

  /** Connects, binds with the token, runs `work` and unbinds. It rejects with `invalidCredentials` if the token has ended. */
  withToken<Value>(
    { dn, token }: Credential,
    work: (session: Session) => Promise<Value>,
    { withProfile = false } = {},
  ): Promise<Value> {
    return this.run(
      { name: dn, secret: token, controls: withProfile ? [TOKEN_ONLY, PROFILE_REQUEST] : [TOKEN_ONLY] },
      work,
    );
  }

  /** The same with a password, for what a token may not do. */
  withPassword<Value>(
    name: string,
    password: string,
    work: (session: Session) => Promise<Value>,
    { code }: CodeOption = {},
  ): Promise<Value> {
    return this.run({ name, secret: password, controls: [PASSWORD_POLICY_REQUEST, codeControl(code)] }, work);
  }

  /** For a name and password from a login form: they are never tried on a root DN, so guesses cannot reach one. */
  withUserPassword<Value>(
    name: string,
    password: string,
    work: (session: Session) => Promise<Value>,
    { code }: CodeOption = {},
  ): Promise<Value> {
    return this.run(
      { name, secret: password, controls: [PASSWORD_POLICY_REQUEST, USERS_ONLY, codeControl(code)] },
      work,
    );
  }

  anonymously<Value>(work: (session: Session) => Promise<Value>): Promise<Value> {
    return this.run(undefined, work);
  }

  /** Ends one token, even if its user has been renamed. It rejects with `invalidCredentials` if it had ended already. */
  async logout(credential: Credential): Promise<void> {
    try {
      await this.withToken(credential, (session) => session.call("revokeToken", {}));
    } catch (error) {
      if (!hasCode(error, ResultCode.invalidCredentials) || !credential.token) throw error;
      const answer = await this.anonymously((session) => session.call("logout", { token: credential.token })).catch(
        (refusal: unknown) => {
          // A front of version 0.1 lacks that operation.
          if (!hasCode(refusal, ResultCode.protocolError)) throw refusal;
        },
      );
      if (!answer?.revoked) throw error;
    }
  }

  /** Rejects unless a front answers and can use its directory. */
  ping(): Promise<void> {
    return this.anonymously(async (session) => {
      await session.call("health", {}).catch((error: unknown) => {
        // A front of version 0.1 lacks that operation.
        if (!hasCode(error, ResultCode.protocolError)) throw error;
        return session.read("", ["1.1"]);
      });
    });
  }

  /** Closes the warm connections. */
  close(): void {
    this.pool.close();
  }

  private async run<Value>(binding: Binding | undefined, work: (session: Session) => Promise<Value>): Promise<Value> {
    // To LDAP, an empty name and secret are a successful anonymous bind.
    if (binding && !(binding.name && binding.secret)) {
      throw new LdapError(ResultCode.invalidCredentials, "invalid credentials");
    }
    const { name = "", secret = "", controls = [] } = binding ?? {};
    const tracked = this.origin && { name, secret, controls: [...controls, originControl(this.origin)] };
    const link = new Link(this.endpoints, this.pool, tracked ?? binding);
    try {
      await link.channel();
      return await work(new Session(link));
    } finally {
      await link.release();
    }
  }
}

/** `session` must be bound with a user's password. */
export async function loginFrom(session: Session, lifetime?: number): Promise<Login> {
  const askedAt = Date.now();
  const [issued, dn] = await Promise.all([session.requestToken(lifetime), session.whoAmI()]);
  return loginIn({ dn, ...issued }, askedAt);
}

export function loginIn({ dn, token, lifetime }: Credential & { lifetime: number }, askedAt: number): Login {
  return { dn, token, expiresAt: new Date(askedAt + lifetime * 1000) };
}

/** What the second factor still needs, if a login was refused although the password was right. */
export function factorDemandOf(error: unknown): FactorDemand | undefined {
  return error instanceof LdapError ? findDemand(error.result.controls) : undefined;
}

/** Whether a write was refused only because the token is too old for it. One from a new login would do. */
export function needsRecentLogin(error: unknown): boolean {
  return error instanceof LdapError && findControl(error.result.controls, ControlOid.recentLoginNeeded) !== undefined;
}

/** Whether a login failed because the password has expired or was reset, and must be changed first. */
export function needsPasswordChange(error: unknown): boolean {
  return error instanceof LdapError && demandsPasswordChange(error.result.controls);
}
