/** Talks to outside OpenID providers, within limits of time, size and number, so that none can disturb the front. */
import type { Configuration, CustomFetch } from "openid-client";
import { isOnLoopback, type Provider } from "../../dse/providers.js";
import { LdapError, messageOf, ResultCode } from "../../protocol/result.js";
import { onFirstUse } from "../../protocol/first-use.js";

/** In milliseconds, for each request. A login makes up to three. */
const TIMEOUT = 4000;
const MAX_ANSWER_BYTES = 256 * 1024;
const MAX_AT_ONCE = 32;
const DISCOVERY_MAX_AGE = 600_000;
const loadClient = onFirstUse(() => import("openid-client"));

/** The secrets of one round trip. */
export interface Checks {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly redirectUri: string;
}

export interface OutsideIdentity {
  readonly issuer: string;
  readonly subject: string;
  /** A name by which the user can recognise the identity. It is only ever displayed. */
  readonly shownAs: string;
}

/** Follows no redirect, so it reaches only the addresses that discovery names. */
function boundedFetch(allowsLoopback: boolean): CustomFetch {
  return async (address, options) => {
    const url = new URL(address);
    if (isOnLoopback(url) ? !allowsLoopback : url.protocol !== "https:")
      throw new Error(`${url.origin} is not an HTTPS address outside this machine`);
    const response = await fetch(url, {
      ...(options as RequestInit),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT),
    });
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new Error("its answer is larger than 256 KiB");
      chunks.push(chunk);
    }
    return new Response(size > 0 ? Buffer.concat(chunks) : null, {
      status: response.status,
      headers: response.headers,
    });
  };
}

/** The library's own words and an OAuth error's code, but nothing else that the provider sent. */
export function causeOf(error: unknown): string {
  const { cause, error: code } = error as { cause?: unknown; error?: unknown };
  const own = messageOf(error) + (typeof code === "string" && /^\w{1,40}$/.test(code) ? ` (${code})` : "");
  return cause instanceof Error && !(cause instanceof SyntaxError) ? `${own}: ${causeOf(cause)}` : own;
}

export async function discover({ issuer, clientId, secret }: Provider): Promise<Configuration> {
  const oidc = await loadClient();
  const url = new URL(issuer);
  const [isLocal, inBody, inHeader] = [
    isOnLoopback(url),
    oidc.ClientSecretPost(secret()),
    oidc.ClientSecretBasic(secret()),
  ];
  const authenticate: typeof inBody = (server, ...rest) =>
    (server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") === false ? inBody : inHeader)(
      server,
      ...rest,
    );
  // By itself, the library trusts an ID token from the token endpoint without looking at its signature.
  const execute = [oidc.enableNonRepudiationChecks, ...(isLocal ? [oidc.allowInsecureRequests] : [])];
  const configuration = await oidc.discovery(url, clientId, undefined, authenticate, {
    execute,
    [oidc.customFetch]: boundedFetch(isLocal),
  });
  const metadata = configuration.serverMetadata();
  for (const name of ["authorization_endpoint", "token_endpoint", "jwks_uri"] as const)
    if (!/^https?:\/\//.test(metadata[name] ?? "")) throw new Error(`its discovery document has no ${name}`);
  return configuration;
}

export class Providers {
  private readonly discovered = new WeakMap<Provider, { at: number; configuration: Promise<Configuration> }>();
  private readonly running = new Map<string, number>();

  /** Where to send the browser. */
  authorizationUrl(provider: Provider, { state, nonce, verifier, redirectUri }: Checks): Promise<string> {
    return this.talkingTo(provider, async (configuration) => {
      const oidc = await loadClient();
      const challenge = {
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: "S256",
      };
      return oidc.buildAuthorizationUrl(configuration, {
        redirect_uri: redirectUri,
        scope: "openid email",
        state,
        nonce,
        ...challenge,
      }).href;
    });
  }

  /** Redeems the code in the query that the browser came back with, and verifies the ID token. */
  identify(
    provider: Provider,
    { state, nonce, verifier, redirectUri }: Checks,
    query: string,
  ): Promise<OutsideIdentity> {
    return this.talkingTo(provider, async (configuration) => {
      const oidc = await loadClient();
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
      const claims = (
        await oidc.authorizationCodeGrant(configuration, Object.assign(new URL(redirectUri), { search: query }), checks)
      ).claims();
      if (!claims?.sub) throw new Error("its ID token names nobody");
      const shownAs = [claims.email, claims.preferred_username].find((each) => typeof each === "string") ?? claims.sub;
      return { issuer: claims.iss, subject: claims.sub, shownAs: shownAs.replace(/\p{C}/gu, "").slice(0, 100) };
    });
  }

  private async talkingTo<Value>(
    provider: Provider,
    work: (configuration: Configuration) => Promise<Value>,
  ): Promise<Value> {
    const { id, label } = provider;
    const count = (change: number): number => this.running.set(id, (this.running.get(id) ?? 0) + change).get(id) ?? 0;
    try {
      if (count(1) > MAX_AT_ONCE)
        throw new LdapError(ResultCode.busy, `too many logins are waiting for ${label}; try again shortly`);
      return await work(await this.configurationOf(provider));
    } catch (error) {
      if (error instanceof LdapError) throw error;
      const reason = `the provider ${provider.name}: ${causeOf(error)}`;
      if ((error as { error?: unknown }).error === "access_denied")
        throw new LdapError(ResultCode.insufficientAccessRights, `the login at ${label} was cancelled or refused`, {
          reason,
        });
      const isDown = /fetch failed|timeout|timed out|status code/i.test(reason);
      const problem = isDown
        ? `${label} does not answer properly at the moment`
        : `the answer from ${label} could not be verified`;
      throw new LdapError(ResultCode.other, `${problem}; try again, or log in with your password`, { reason });
    } finally {
      count(-1);
    }
  }

  private configurationOf(provider: Provider): Promise<Configuration> {
    const known = this.discovered.get(provider);
    if (known && performance.now() - known.at < DISCOVERY_MAX_AGE) return known.configuration;
    const configuration = discover(provider);
    this.discovered.set(provider, { at: performance.now(), configuration });
    configuration.catch(() => this.discovered.delete(provider));
    return configuration;
  }
}
