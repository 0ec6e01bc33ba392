/** The token endpoint and userinfo. */
import { createHash } from "node:crypto";
import { adminGroup } from "../../dse/places.js";
import { MAX_CLOCK_SKEW } from "../../dse/settings.js";
import { accessEndsAt } from "../../protocol/account-status.js";
import { Dn } from "../../protocol/dn.js";
import { textOf } from "../../protocol/entry.js";
import type { Refusal } from "../../protocol/oidc.js";
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { formatUuid } from "../../protocol/person.js";
import type { Account } from "../directory/account.js";
import { usedGrantRecord } from "../directory/state.js";
import { audit, type Call, type Services } from "../operations/call.js";
import { accessTokens, type Grant } from "../tokens/access-tokens.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { findApp, isSecretOf } from "./apps.js";
import { codes, refuse, sessionIdOf, sha256, singleValues } from "./requests.js";

const PROFILE_ATTRIBUTES = ["displayName", "cn", "givenName", "sn", "mail"];
/** For this long after a code has expired, a second use of it still revokes the access token from the first. */
const REUSE_WATCH = 10 * MAX_CLOCK_SKEW * 1000;

export async function exchangeCode(
  { parameters }: OwnRequest<"exchangeCode">,
  call: Call,
): Promise<OwnResponse<"exchangeCode">> {
  const answer = await exchange(singleValues(parameters), call).catch((error: unknown) => {
    if (!(error instanceof TokenRefusal)) throw error;
    call.facts.reason = error.reason;
    return refuse(
      "invalid_grant",
      "the login that this code came from has ended, or the user may no longer use this app",
    );
  });
  if ("error" in answer) audit(call, "refusal", { reason: call.facts.reason ?? answer.error_description });
  return answer;
}

async function exchange(
  { values, repeated }: ReturnType<typeof singleValues>,
  call: Call,
): Promise<OwnResponse<"exchangeCode">> {
  const { services } = call;
  const { tokens, clock, directory, revocations } = services;
  const invalid = (description: string): Refusal => refuse("invalid_grant", description);
  if (repeated.length > 0)
    return refuse("invalid_request", "a parameter came twice, or the app authenticated in two ways");
  const app = await findApp(services, values.client_id);
  if (app === undefined || !isSecretOf(app, values.client_secret))
    return refuse("invalid_client", "the client ID or the secret is wrong");
  call.facts.app = app.name;
  if (values.grant_type === undefined) return refuse("invalid_request", "grant_type is missing");
  if (values.grant_type !== "authorization_code")
    return refuse("unsupported_grant_type", "the only grant type is authorization_code");
  if (values.code === undefined) return refuse("invalid_request", "code is missing");
  const code = codes.open(tokens.ring, values.code);
  if (code?.app !== app.id) return invalid("the code is not one of this app's");
  if (code.redirectHash !== sha256(values.redirect_uri ?? ""))
    return invalid("redirect_uri is not that of the authorization request");
  const verifier = values.code_verifier;
  if (code.challenge !== (verifier && sha256(verifier)) || !/^[\w.~-]{43,128}$/.test(verifier ?? "x".repeat(43)))
    return invalid("code_verifier does not fit the authorization request");

  const { version, id, scope, login } = code;
  const grant = { version, id, app: app.id, scope, login };
  const use = usedGrantRecord(id, code.expiresAt + REUSE_WATCH);
  const isExpired = clock.now() >= code.expiresAt;
  const wasUsed = isExpired
    ? (await directory.state.of(use.owner, true)).records.length > 0
    : !(await directory.state.add(use));
  if (wasUsed) await revocations.revokeToken(login.entryId, { ...login, tokenId: id });
  if (wasUsed || isExpired)
    return invalid(wasUsed ? "the code has been used, and the token from that use has ended" : "the code has expired");

  const { account, state } = await tokens.checkGrant(grant);
  const now = clock.now();
  const expiresAt = Math.min(tokens.expiryOf(login), accessEndsAt(account.bars, now));
  const accessToken = accessTokens.seal(tokens.ring, { ...grant, canWrite: app.directory === "write" }, now);
  const seconds = (milliseconds: number): number => Math.floor(milliseconds / 1000);
  const provider = tokens.providerOf(login);
  const idToken = await services.signingKeys.sign({
    ...(await claimsFor(grant, account, services)),
    iss: code.issuer,
    aud: app.id,
    iat: seconds(now),
    exp: seconds(expiresAt),
    auth_time: seconds(login.issuedAt),
    nonce: code.nonce,
    sid: sessionIdOf(login),
    // While a user has a factor, no login without it is valid.
    amr: [...(provider ? ["fed", provider.name] : ["pwd"]), ...(state.factor ? ["otp", "mfa"] : [])],
    at_hash: createHash("sha256").update(accessToken).digest().subarray(0, 16).toString("base64url"),
  });
  services.metrics.countIssue("access-token");
  audit(call, "issue", { kind: "access-token", dn: account.dn.text, tokenId: id });
  return {
    access_token: accessToken,
    token_type: "Bearer",
    expires_in: seconds(expiresAt - now),
    scope: scope.join(" "),
    id_token: idToken,
  };
}

/** Throws `invalidCredentials` for a token that is not valid. */
export async function userInfo(
  { token }: OwnRequest<"userInfo">,
  { services, facts }: Call,
): Promise<OwnResponse<"userInfo">> {
  const grant = accessTokens.open(services.tokens.ring, token);
  if (grant === undefined) throw new TokenRefusal("it is no access token under any current key");
  const { account, app } = await services.tokens.checkGrant(grant);
  Object.assign(facts, { app: app.name, dn: account.dn.text });
  return claimsFor(grant, account, services);
}

async function claimsFor(
  { scope, login }: Grant,
  account: Account,
  { directory, config }: Services,
): Promise<Record<string, unknown>> {
  const { entry, groups } = await directory.profileOf(account, PROFILE_ATTRIBUTES, scope.includes("groups"));
  const text = (name: string): string | undefined => entry && textOf(entry, name);
  const home = adminGroup(config.settings).parent;
  // Only groups beside the admin group go by their short name. Others go by DN, so that a group of the same name
  // elsewhere in the tree cannot pass for the one that an app's rule means.
  const nameOf = (text: string, dn = Dn.tryParse(text)): string =>
    (dn?.parent.equals(home) && dn.rdn[0]?.value) || text;
  const byScope = {
    openid: { sub: formatUuid(login.entryId) },
    profile: {
      name: text("displayName") ?? text("cn"),
      given_name: text("givenName"),
      family_name: text("sn"),
      preferred_username: account.uid,
    },
    // The address is never marked verified: users choose and edit their own, and nothing records who wrote it.
    email: text("mail") && { email: text("mail"), email_verified: false },
    groups: { groups: groups.map((dn) => nameOf(dn)).sort() },
    directory: { dn: account.dn.text },
  };
  return Object.fromEntries(scope.flatMap((each) => Object.entries(byScope[each] ?? {})));
}
