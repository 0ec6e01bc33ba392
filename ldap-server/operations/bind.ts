/** Simple bind (token rule 4). The connection has already dropped to anonymous. */
import { Dn, MAX_DN_LENGTH } from "../../protocol/dn.js";
import { findControl } from "../../protocol/message.js";
import { ControlOid } from "../../protocol/oids.js";
import type { BindRequest } from "../../protocol/requests.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { foldCase, foldSpaces } from "../../protocol/schema/prepare.js";
import type { Account } from "../directory/directory.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { MAX_PASSWORD_BYTES } from "../passwords/hasher.js";
import { TokenRefusal } from "../tokens/tokens.js";
import { audit, type Call, type Outcome, requireConfidentiality, unwilling } from "./call.js";

const OWN_CONTROLS = [ControlOid.tokenOnly, ControlOid.passwordPolicy, ControlOid.manageDsaIt];

export async function bind({ version, name, secret }: BindRequest, call: Call): Promise<Outcome> {
  const { controls } = call.exchange;
  if (version !== 3) throw new LdapError(ResultCode.protocolError, "only LDAP version 3 is supported");
  if (secret === undefined) throw new LdapError(ResultCode.authMethodNotSupported, "only simple binds are supported");
  if (secret.length === 0) {
    if (name !== "") throw unwilling("a bind with a name needs a password");
    refuseCriticalControls(controls, OWN_CONTROLS);
    return { result: SUCCESS };
  }
  requireConfidentiality(call);
  if (name === "" || name.length > MAX_DN_LENGTH) throw invalid("the name is empty or too long");
  if (secret.length > MAX_PASSWORD_BYTES * 8) throw invalid("the secret is too long");

  const text = secret.toString("latin1");
  if (call.services.tokens.isOurs(text) || findControl(controls, ControlOid.tokenOnly)) {
    return bindWithToken(name, text, call);
  }
  if (secret.length > MAX_PASSWORD_BYTES) throw invalid("the password is too long");
  const isRoot = call.services.config.settings.rootDn.equals(Dn.tryParse(name));
  return isRoot ? bindAsRoot(secret, call) : bindWithPassword(name, secret, call);
}

async function bindWithToken(name: string, token: string, call: Call): Promise<Outcome> {
  const { tokens, directory, metrics, audit: log } = call.services;
  refuseCriticalControls(call.exchange.controls, OWN_CONTROLS);
  const identity = await tokens.authenticate(name, token).catch(async (error: unknown) => {
    if (error instanceof TokenRefusal)
      call.facts.dn = (await directory.findAccount(name).catch(() => undefined))?.dn.text;
    throw error;
  });
  metrics.countBind(identity.kind);
  if (log.logsTokenBinds)
    audit(call, "token-bind", { dn: identity.dn, tokenId: identity.tokenId, kind: identity.kind });
  return { result: SUCCESS, identity };
}

async function bindWithPassword(name: string, password: Buffer, call: Call): Promise<Outcome> {
  const { directory, throttle, clock, metrics } = call.services;
  // Both are taken before the password is checked, so that a change made meanwhile counts against this bind.
  const boundAt = clock.stamp();
  const account = await directory.findAccount(name, true);
  // A name that belongs to nobody is not logged: it may be a password typed into the wrong field.
  call.facts.dn = account?.dn.text;
  const { result, mustChangePassword } = await throttle.attempt(guessTarget(name, account), async (judge) => {
    const outcome = await call.session.bind({ name, account, password, controls: call.exchange.controls });
    const { code } = outcome.result;
    if (code === ResultCode.success || code === ResultCode.invalidCredentials) judge(code === ResultCode.success);
    return outcome;
  });
  if (result.code !== ResultCode.success) {
    if (account?.isLocked) call.facts.reason = "the account is locked";
    else if (result.code === ResultCode.invalidCredentials)
      call.facts.reason = account ? "wrong password" : "unknown name";
    return { result };
  }
  const dn = account?.dn.text ?? Dn.parse(name).text;
  metrics.countBind("password");
  audit(call, "bind", { dn });
  return { result, identity: { kind: "password", dn, account, boundAt, mustChangePassword } };
}

async function bindAsRoot(password: Buffer, call: Call): Promise<Outcome> {
  const dn = call.services.config.settings.rootDn.text;
  refuseCriticalControls(call.exchange.controls, OWN_CONTROLS);
  call.facts.dn = dn;
  if (!(await isRootPassword(password, call))) throw invalid("wrong password");
  call.services.metrics.countBind("root");
  audit(call, "bind");
  return { result: SUCCESS, identity: { kind: "root", dn } };
}

export function isRootPassword(password: Buffer, { services, peer }: Call): Promise<boolean> {
  const { rootPassword } = services.config.settings;
  // Counted apart, so that guesses from the network never keep the admin out on the machine itself.
  return services.throttle.attempt({ key: peer.isLoopback ? "local root" : "root", exists: true }, async (judge) => {
    const isRight = (await services.hasher.verify(password, rootPassword ? [rootPassword] : [])) !== undefined;
    judge(isRight);
    return isRight;
  });
}

/** Every spelling of a name shares one count, whether or not the name exists. */
export function guessTarget(name: string, account: Account | undefined): { key: string; exists: boolean } {
  const key = (account?.dn ?? Dn.tryParse(name))?.key ?? foldSpaces(foldCase(name));
  return { key: account ? key : Buffer.from(key).toString("latin1", 0, 256), exists: account !== undefined };
}

function invalid(reason: string): LdapError {
  return new LdapError(ResultCode.invalidCredentials, "", { reason });
}
