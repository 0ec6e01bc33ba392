/** Simple bind (token rule 4 in docs/protocol.md). The connection has already dropped to anonymous. */
import { isIP } from "node:net";
import { statusAt, STATUS_WORDS } from "../../protocol/account-status.js";
import { Dn, MAX_DN_LENGTH } from "../../protocol/dn.js";
import { findDemand, splitSecret } from "../../protocol/factor.js";
import { findControl } from "../../protocol/message.js";
import { ControlOid } from "../../protocol/oids.js";
import { findOrigin, type Origin } from "../../protocol/origin.js";
import type { BindRequest } from "../../protocol/requests.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import type { PasswordAttempt } from "../directory/directory.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { rootIdentity } from "../identity.js";
import { MAX_PASSWORD_BYTES } from "../passwords/hasher.js";
import { isVerifiable } from "../passwords/schemes.js";
import { guessTarget } from "../passwords/throttle.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { bindTime } from "./access-change.js";
import { audit, type Call, type Outcome, type Route, unwilling } from "./call.js";
import { bindWithFactor } from "./factor-bind.js";
import { remember } from "./history.js";
import { isWithin } from "./networks.js";

const OWN_CONTROLS = [
  ControlOid.tokenOnly,
  ControlOid.usersOnly,
  ControlOid.secondFactor,
  ControlOid.passwordPolicy,
  ControlOid.manageDsaIt,
];

export function routeBind({ version, name, secret }: BindRequest, call: Call): Route {
  call.peer.origin = reportedOrigin(call);
  call.session.origin = call.peer.origin;
  if (version !== 3) throw new LdapError(ResultCode.protocolError, "only LDAP version 3 is supported");
  if (secret === undefined) throw new LdapError(ResultCode.authMethodNotSupported, "only simple binds are supported");
  if (secret.length > 0) return { action: "bind", run: () => bind(name, secret, call) };
  if (name !== "") throw unwilling("a bind with a name needs a password");
  refuseCriticalControls(call.exchange.controls, OWN_CONTROLS);
  return { action: "anonymousBind", run: () => ({ result: SUCCESS }) };
}

function bind(name: string, secret: Buffer, call: Call): Promise<Outcome> {
  const { controls } = call.exchange;
  if (name === "" || name.length > MAX_DN_LENGTH) throw invalid("the name is empty or too long");
  if (secret.length > MAX_PASSWORD_BYTES * 8) throw invalid("the secret is too long");

  const text = secret.toString("latin1");
  if (call.services.tokens.isOurs(text) || findControl(controls, ControlOid.tokenOnly)) {
    return bindWithToken(name, text, call);
  }
  if ((splitSecret(secret)?.password ?? secret).length > MAX_PASSWORD_BYTES) throw invalid("the password is too long");
  const isForUsersOnly = findControl(controls, ControlOid.usersOnly) !== undefined;
  if (!isForUsersOnly && call.services.config.settings.rootDn.equals(Dn.tryParse(name)))
    return bindAsRoot(secret, call);
  const relayed = controls.filter(({ oid }) => oid !== ControlOid.usersOnly && oid !== ControlOid.secondFactor);
  return bindWithPassword({ name, password: secret, isForUsersOnly, controls: relayed }, call);
}

async function bindWithToken(name: string, token: string, call: Call): Promise<Outcome> {
  const { tokens, directory, metrics, audit: log } = call.services;
  refuseCriticalControls(call.exchange.controls, OWN_CONTROLS);
  if (isFromPasswordOnlyNetwork(call)) throw invalid("only real passwords bind from this network");
  const identity = await tokens.authenticate(name, token).catch(async (error: unknown) => {
    if (error instanceof TokenRefusal)
      call.facts.dn = (await directory.findAccount(name).catch(() => undefined))?.dn.text;
    throw error;
  });
  metrics.countBind(identity.kind);
  if (log.logsTokenBinds)
    audit(call, "token-bind", { dn: identity.dn, tokenId: identity.tokenId, kind: identity.kind, app: identity.app });
  const profile = findControl(call.exchange.controls, ControlOid.profile) && call.session.profileControl?.(identity);
  return { result: profile ? { code: ResultCode.success, controls: [profile] } : SUCCESS, identity };
}

/**
 * Tokens and app passwords may not bind from these networks. A host there may cache the secret for offline logins, and
 * would go on accepting it after it has been revoked.
 */
function isFromPasswordOnlyNetwork({ services, peer }: Call): boolean {
  const networks = services.config.settings.passwordOnlyNetworks;
  // An address that cannot be read counts as inside.
  return networks.length > 0 && (isIP(peer.address) === 0 || isWithin(peer.address, networks));
}

function reportedOrigin({ exchange, peer, services }: Call): Origin | undefined {
  const origin = findOrigin(exchange.controls);
  return origin && isWithin(peer.address, services.config.settings.trustedPortals) ? origin : undefined;
}

async function bindWithPassword(attempt: Omit<PasswordAttempt, "account">, call: Call): Promise<Outcome> {
  const { directory, throttle, clock, metrics, factors } = call.services;
  const { name } = attempt;
  // The time, account and state are read before the password is checked, so that a change made during the check counts
  // as later than this bind.
  const stamp = clock.stamp();
  const account = await directory.findAccount(name, true);
  // A name that belongs to nobody is not logged: it may be a password typed into the wrong field.
  call.facts.dn = account?.dn.text;
  const state = await factors.stateFor(account);
  const boundAt = bindTime(stamp, state);
  const standing = account?.id === undefined ? undefined : { account, id: account.id, state, boundAt };
  const needsFactor =
    standing !== undefined && (state.factor !== undefined || (await factors.isRequiredOf(standing.account)));
  const { result, mustChangePassword } = await throttle.attempt(
    guessTarget(name, account !== undefined),
    async (judge) => {
      const whole = { ...attempt, account };
      const outcome = await (needsFactor ? bindWithFactor(whole, standing, call) : call.session.bind(whole));
      const { code, controls } = outcome.result;
      // A client that is told what is missing has learnt that the password was right.
      const wasRight = code === ResultCode.success || findDemand(controls) !== undefined;
      if (wasRight || code === ResultCode.invalidCredentials) judge(wasRight);
      return outcome;
    },
  );
  if (result.code !== ResultCode.success) {
    const status = statusAt(account?.bars ?? [], clock.now());
    // If `facts.factor` is set, the password was right and only the second factor stopped the login.
    if (call.facts.factor === undefined) remember(call, account?.id, { type: "refused-login" });
    if (status !== "active") call.facts.reason = `the account ${STATUS_WORDS[status]}`;
    else if (result.code === ResultCode.invalidCredentials)
      call.facts.reason ??= account ? "wrong password" : "unknown name";
    return { result };
  }
  const dn = account?.dn.text ?? Dn.parse(name).text;
  metrics.countBind("password");
  audit(call, "bind", { dn });
  return {
    result,
    identity: { kind: "password", dn, account, boundAt, mustChangePassword, factorOf: state.factor?.enrolledAt },
  };
}

async function bindAsRoot(password: Buffer, call: Call): Promise<Outcome> {
  call.services.config.adoptRootPassword(isVerifiable);
  const identity = rootIdentity(call.services.config);
  refuseCriticalControls(call.exchange.controls, OWN_CONTROLS);
  call.facts.dn = identity.dn;
  if (!(await isRootPassword(password, call))) throw invalid("wrong password");
  call.services.metrics.countBind("root");
  audit(call, "bind");
  return { result: SUCCESS, identity };
}

/**
 * Attempts from loopback are throttled separately and hashed first, so that guesses from elsewhere never keep the
 * machine's admin out.
 */
export function isRootPassword(password: Buffer, { services, peer: { isLoopback } }: Call): Promise<boolean> {
  const { rootPassword } = services.config.settings;
  return services.throttle.attempt({ key: isLoopback ? "local root" : "root", exists: true }, async (judge) => {
    const isRight =
      (await services.hasher.verify(password, rootPassword ? [rootPassword] : [], isLoopback)) !== undefined;
    judge(isRight);
    return isRight;
  });
}

function invalid(reason: string): LdapError {
  return new LdapError(ResultCode.invalidCredentials, "", { reason });
}
