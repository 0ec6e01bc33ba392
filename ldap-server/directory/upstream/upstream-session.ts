/**
 * One client connection's operations on the upstream. After a password bind, or none, they travel on a connection of
 * the client's own. After a token bind they travel on a pooled one, as the user by proxied authorization.
 */
import { randomUUID } from "node:crypto";
import { mainSuffix } from "../../../dse/places.js";
import { demandsPasswordChange, PASSWORD_POLICY_REQUEST } from "../../../protocol/controls.js";
import { Dn } from "../../../protocol/dn.js";
import type { Attribute } from "../../../protocol/entry.js";
import { encodePasswordModify, type PasswordModify } from "../../../protocol/extensions.js";
import { findControl } from "../../../protocol/message.js";
import { ControlOid, ExtensionOid } from "../../../protocol/oids.js";
import { type Origin, originControl } from "../../../protocol/origin.js";
import { type EntryRequest, type ExtendedRequest, isWrite, type ModifyRequest } from "../../../protocol/requests.js";
import { type Control, LdapError, type Result, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { type Channel, ConnectionError } from "../../../transport/channel.js";
import { type Identity, isTokenBound } from "../../identity.js";
import { type Account, hasEnded } from "../account.js";
import type { Asker, BindOutcome, DirectorySession, PasswordAttempt } from "../directory.js";
import { forbidden, WrongOldPassword } from "../refusals.js";
import { isPasswordType } from "../written-types.js";
import { withAftermath } from "./aftermath.js";
import { Lease } from "./lease.js";
import { withPolicyWords } from "./policy-words.js";
import { leavesState, NOT_RELAYED, refuseControlsOfTheBound, relay } from "./relay.js";
import { proxyControl, ROOT_DSE } from "./service-account.js";
import type { UpstreamAccounts } from "./upstream-accounts.js";

const NOT_PROXIED = 'the directory does not let Fernbind act for this user; an admin can run "fernbind check"';

export class UpstreamSession implements DirectorySession {
  origin?: Origin;
  private lease?: Lease;

  constructor(
    private readonly accounts: UpstreamAccounts,
    private readonly onLost: () => void,
  ) {}

  async bind(attempt: PasswordAttempt): Promise<BindOutcome> {
    const { account, password, controls } = attempt;
    const dn = await this.nameToRelay(attempt);
    // The policy control is how the upstream says that a password must be changed, so it is always sent.
    const asksPolicy = findControl(controls, ControlOid.passwordPolicy) !== undefined;
    const { channel, result } = await this.bindAs(
      dn,
      password,
      asksPolicy ? controls : [...controls, PASSWORD_POLICY_REQUEST],
    );
    if (result.code === ResultCode.success) {
      const lease = (this.lease = new Lease(Promise.resolve(channel)));
      // The password is not kept, so the bind cannot be repeated if this connection closes. The client's connection
      // then ends too, once any request in flight has been answered.
      channel.onClose = () => setImmediate(() => this.lease === lease && this.onLost());
    }
    // 389-DS reports an idle account whatever the password, even where the service account cannot see the limit.
    const isIdle = result.code === ResultCode.constraintViolation && /inactivity limit/i.test(result.message ?? "");
    if (isIdle && account) await this.accounts.endTokensOnce(account);
    const passed = result.controls?.filter(({ oid }) => asksPolicy || oid !== ControlOid.passwordPolicy);
    return { result: { ...result, controls: passed }, mustChangePassword: demandsPasswordChange(result.controls) };
  }

  reset(): void {
    this.lease?.release();
    this.lease = undefined;
  }

  async rootDse(identity: Identity): Promise<readonly Attribute[]> {
    const { entries } = await this.reading(identity, [], (channel, controls) => channel.search(ROOT_DSE, controls));
    const relayed = (entries[0]?.attributes ?? []).filter(
      ({ name }) => !/^(supportedSASL|supportedLDAPV|configContext|fernbind)/i.test(name),
    );
    return relayed.map(({ name, values }) => ({
      name,
      values: values.filter((oid) => !NOT_RELAYED.includes(String(oid))),
    }));
  }

  async perform(request: EntryRequest | ExtendedRequest, { identity, exchange, guard }: Asker): Promise<Result> {
    if (request.type === "extended") {
      if (NOT_RELAYED.includes(request.oid) || !/^[1-9][\d.]*$/.test(request.oid) || /\.0\d/.test(request.oid)) {
        throw new LdapError(ResultCode.protocolError, "unsupported extended operation");
      }
      // Servers may ignore the proxy control on these, and act as the service account.
      if (isTokenBound(identity))
        throw new LdapError(ResultCode.unwillingToPerform, "that operation needs a password bind");
    }
    refuseRoot(identity);
    if (exchange.controls.some(({ oid }) => NOT_RELAYED.includes(oid))) {
      throw new LdapError(ResultCode.unavailableCriticalExtension, "transactions are not supported through the front");
    }
    if (request.type === "compare" && isPasswordType(describe(request.attribute).type)) {
      await this.refuseServiceAccount(Dn.parse(request.dn));
    }
    let hasPassedAny = false;
    const pass = (channel: Channel, controls: readonly Control[]): Promise<Result> =>
      relay(channel, exchange, {
        controls,
        hidden: this.accounts.stateBase,
        onPassed: () => (hasPassedAny = true),
      }).then((result) =>
        isTokenBound(identity) && result.code === ResultCode.authorizationDenied
          ? { ...result, message: NOT_PROXIED }
          : result,
      );
    if (request.type === "search" || request.type === "compare") {
      return this.reading(identity, exchange.controls, pass, () => !hasPassedAny && !leavesState(exchange.controls));
    }
    const send = (): Promise<Result> =>
      this.using(identity, exchange.controls, async (channel, controls) => {
        await this.accounts.confirm(guard);
        return once(pass(channel, controls));
      });
    if (request.type === "modify" && identity.kind === "password" && setsPassword(request)) {
      if ((await this.accounts.findAccount(request.dn))?.dn.text === identity.dn) refuseMorePasswords(request);
    }
    return isWrite(request) ? withAftermath(this.accounts, request, send) : send();
  }

  async changePassword(target: Account, change: PasswordModify, { identity, exchange, guard }: Asker): Promise<Result> {
    refuseRoot(identity);
    if (change.oldPassword) await this.refuseServiceAccount(target.dn);
    const user = target.dn.text === identity.dn ? undefined : target.dn.text;
    const request = {
      type: "extended",
      oid: ExtensionOid.passwordModify,
      value: encodePasswordModify({ ...change, user }),
    } as const;
    const send = async (channel: Channel): Promise<Result> => {
      await this.accounts.confirm(guard);
      return withPolicyWords(exchange.controls, (controls) => once(channel.request(request, controls)));
    };
    let result: Result;
    if (isTokenBound(identity)) {
      // The change is never made as the service account. It gets its own connection, bound with the old password.
      refuseControlsOfTheBound(exchange.controls);
      if (!change.oldPassword?.length) throw new WrongOldPassword();
      const bound = await this.bindAs(target.dn, change.oldPassword, []);
      if (bound.result.code === ResultCode.invalidCredentials) throw new WrongOldPassword();
      result =
        bound.result.code === ResultCode.success
          ? await send(bound.channel).finally(() => bound.channel.close())
          : bound.result;
    } else {
      result = await this.using(identity, [], send);
    }
    this.accounts.noteWrite();
    if (result.code === ResultCode.success) await this.accounts.endTokens(target, "password");
    return result;
  }

  /**
   * The DN to bind as upstream. A name that may not bind is replaced with a made-up one, so that the bind still makes
   * the trip and is answered like a wrong password.
   */
  private async nameToRelay({ name, account, isForUsersOnly }: PasswordAttempt): Promise<Dn> {
    const dn = account?.dn ?? Dn.tryParse(name);
    // An ended account is never relayed: OpenLDAP may not enforce its lock, and wrong passwords can turn a permanent
    // lock into a temporary lockout.
    const isEnded = account !== undefined && hasEnded(account, this.accounts.clock.now());
    const isBarred =
      !dn || isEnded || (isForUsersOnly && !account?.id) || (await this.accounts.mayBeServiceAccount(dn, account));
    return isBarred ? mainSuffix(this.accounts.config.settings).child("uid", randomUUID()) : dn;
  }

  /** The upstream may count a wrong old password, or a comparison that fails, toward a lockout. */
  private async refuseServiceAccount(dn: Dn): Promise<void> {
    if (await this.accounts.mayBeServiceAccount(dn, await this.accounts.findAccount(dn.text))) {
      throw forbidden("the password of the front's own account cannot be tried through the front");
    }
  }

  /** The channel is closed unless the bind succeeded. */
  private bindAs(dn: Dn, secret: Buffer, controls: readonly Control[]): Promise<{ channel: Channel; result: Result }> {
    return this.accounts.service.endpoints.connect(async (channel) => {
      const result = await channel.request({ type: "bind", version: 3, name: dn.text, secret }, this.tracked(controls));
      if (result.code === ResultCode.unavailable)
        throw new ConnectionError(`${channel.url}: the server is not available`);
      if (result.code !== ResultCode.success) channel.close();
      return { channel, result };
    });
  }

  /** A read moves to another connection if its own breaks before the client has seen any of it. */
  private async reading<Value>(
    identity: Identity,
    controls: readonly Control[],
    work: (channel: Channel, controls: readonly Control[]) => Promise<Value>,
    mayRepeat = (): boolean => true,
  ): Promise<Value> {
    for (let remaining = this.accounts.service.endpoints.count; ; remaining--) {
      let wasConnected = false;
      try {
        return await this.using(identity, controls, (channel, all) => {
          wasConnected = true;
          return work(channel, all);
        });
      } catch (error) {
        const isWorthRepeating = error instanceof ConnectionError && wasConnected && identity.kind !== "password";
        if (!isWorthRepeating || remaining === 0 || !mayRepeat()) throw error;
      }
    }
  }

  /** The one place that pairs an identity with a connection. */
  private using<Value>(
    identity: Identity,
    controls: readonly Control[],
    work: (channel: Channel, controls: readonly Control[]) => Promise<Value>,
  ): Promise<Value> {
    const { service } = this.accounts;
    const isProxied = isTokenBound(identity);
    if (isProxied) refuseControlsOfTheBound(controls);
    if (this.lease === undefined || this.lease.isOver) {
      if (identity.kind === "password") throw new ConnectionError("the connection that held the bind is gone");
      const idle = isProxied ? service.pool.take() : undefined;
      if (isProxied) this.lease = new Lease(idle ? Promise.resolve(idle) : service.connect(), service.pool);
      else this.lease = new Lease(service.endpoints.connect((channel) => Promise.resolve(channel)));
    }
    if (leavesState(controls)) this.lease.isPinned = true;
    const sent = this.tracked(controls);
    return this.lease.use((channel) => work(channel, isProxied ? [proxyControl(identity.dn), ...sent] : sent));
  }

  /** The upstream believes any address that the front reports, so only one from a trusted portal is passed on. */
  private tracked(controls: readonly Control[]): readonly Control[] {
    const others = controls.filter(({ oid }) => oid !== ControlOid.sessionTracking);
    return this.origin ? [...others, originControl(this.origin)] : others;
  }
}

function setsPassword({ changes }: ModifyRequest): boolean {
  return changes.some(({ name }) => describe(name).type.key === "userpassword");
}

/**
 * 389-DS lets an entry have any number of passwords, and tries each at every bind. The front cannot count them, so it
 * lets no user add another.
 */
function refuseMorePasswords({ changes }: ModifyRequest): void {
  let added = 0;
  for (const { operation, name, values } of changes) {
    if (describe(name).type.key !== "userpassword") continue;
    // The upstream treats userPassword with an option as another attribute, so replacing that removes no password.
    if (operation === "add" || name.includes(";")) added += operation === "delete" ? 0 : values.length;
    else added = operation === "delete" && values.length > 0 ? added - values.length : values.length - 1;
  }
  if (added > 0) throw new LdapError(ResultCode.constraintViolation, "replace your password instead of adding another");
}

function refuseRoot({ kind }: Identity): void {
  if (kind !== "root") return;
  const message = "the front's root DN has no rights in the upstream; bind as one of the upstream's own admins";
  throw new LdapError(ResultCode.insufficientAccessRights, message);
}

/** A write whose answer is lost is never sent again; the client is told that nobody knows. */
function once(answer: Promise<Result>): Promise<Result> {
  return answer.catch((error: unknown) => {
    if (!(error instanceof ConnectionError)) throw error;
    const message = "the connection to the directory broke; the change may or may not have been made";
    throw new LdapError(ResultCode.unavailable, message, { reason: error.reason });
  });
}
