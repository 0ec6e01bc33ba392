/** One-time links: minting them, looking at one, and using it. */
import { hostsBase, peopleBase, portalAddress } from "../../dse/places.js";
import { MAX_CLOCK_SKEW, MAX_LINK_LIFETIME } from "../../dse/settings.js";
import { Dn } from "../../protocol/dn.js";
import { isoTime, type Link, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/directory.js";
import { DeadLink } from "../directory/refusals.js";
import type { UsedLinkRecord } from "../directory/state.js";
import { checkNewPassword, generatePassword } from "../passwords/hasher.js";
import { idOf, mint, PURPOSES, uniqueExpiry, verify } from "../tokens/one-time.js";
import {
  audit,
  type Call,
  findUser,
  refuseTokenAsPassword,
  requireAdmin,
  requireConfidentiality,
  unwilling,
} from "./call.js";
import { newHost, newUser } from "./newcomers.js";
import { requirePasswordBind } from "./password-bind.js";

const DEFAULT_LIFETIME = 2 * 3600;

export async function mintLink(request: OwnRequest<"mintLink">, call: Call): Promise<OwnResponse<"mintLink">> {
  const { kind, lifetime = DEFAULT_LIFETIME } = request;
  const { tokens, clock, config, metrics } = call.services;
  if (call.identity.kind !== "root") await requirePasswordBind(call);
  await requireAdmin(call);
  if (lifetime > MAX_LINK_LIFETIME)
    throw new LdapError(ResultCode.constraintViolation, "a link can last at most 7 days");
  const { scope, target } = kind === "reset" ? await userToReset(request, call) : await parentToEnrolIn(request, call);
  const expiry = clock.now() + lifetime * 1000;
  const token = mint(tokens.ring.primary.linkKey().bytes(), { ...PURPOSES[kind], scope }, uniqueExpiry(expiry));
  const [id, expiresAt] = [idOf(token), isoTime(expiry)];
  metrics.countIssue(`${kind}-link`);
  audit(call, "issue", { kind: `${kind}-link`, tokenId: id, target, expiresAt });
  return { kind, scope, token, id, target, expiresAt, portalUrl: portalAddress(config.settings) };
}

/** Spends nothing, because mail scanners open links. */
export async function inspectLink(link: OwnRequest<"inspectLink">, call: Call): Promise<OwnResponse<"inspectLink">> {
  const { record, account } = await openLink(link, call);
  return { target: account?.dn.text ?? link.scope, expiresAt: isoTime(record.expiresAt) };
}

export async function redeemLink(request: OwnRequest<"redeemLink">, call: Call): Promise<OwnResponse<"redeemLink">> {
  const { directory, config } = call.services;
  const { record, account } = await openLink(request, call);
  const { minimumPasswordLength } = config.settings;
  const generated = request.kind === "host" ? generatePassword(Math.max(32, minimumPasswordLength)) : undefined;
  const password = Buffer.from(generated ?? request.password ?? "");
  checkNewPassword(password, minimumPasswordLength);
  refuseTokenAsPassword(call, password);

  let dn: string;
  if (account) {
    await directory.resetPassword(record, account, password);
    dn = account.dn.text;
  } else {
    const newcomer = (request.kind === "host" ? newHost : newUser)(Dn.parse(request.scope), request);
    await directory.enrol(record, newcomer, password);
    dn = newcomer.dn.text;
  }
  audit(call, "link-use", { dn, target: dn, kind: `${request.kind}-link` });
  return { dn, password: generated };
}

/** The record that spends the link, and for a reset the account. Throws DeadLink. */
async function openLink(
  { kind, scope, token }: Link,
  call: Call,
): Promise<{ record: UsedLinkRecord; account?: Account }> {
  const { tokens, clock, directory } = call.services;
  requireConfidentiality(call);
  const now = clock.now();
  const expiresAt = verify(tokens.ring.linkKeys(now), { ...PURPOSES[kind], scope }, token);
  if (expiresAt === undefined) throw new DeadLink("invalid");
  const id = (call.facts.tokenId = idOf(token));
  if (expiresAt <= now) throw new DeadLink("expired");
  if (expiresAt > now + (MAX_LINK_LIFETIME + MAX_CLOCK_SKEW) * 1000) throw new DeadLink("overlong");
  if ((await directory.state.of(id, true)).records.length > 0) throw new DeadLink("used");
  const record = { kind: "used-link", owner: id, id, expiresAt } as const;
  if (kind !== "reset") return { record };
  const account = await directory.findAccountById(scope);
  if (account === undefined || account.isLocked) throw new DeadLink("no-account");
  return { record, account };
}

async function userToReset(
  { user, parent }: OwnRequest<"mintLink">,
  call: Call,
): Promise<{ scope: string; target: string }> {
  if (user === undefined || parent !== undefined)
    throw new LdapError(ResultCode.protocolError, "a reset takes a user, and no parent");
  const { account, id } = await findUser(call, user);
  if (account.isLocked) throw unwilling("the account is locked; unlock it first");
  return { scope: id, target: account.dn.text };
}

async function parentToEnrolIn(
  { kind, user, parent }: OwnRequest<"mintLink">,
  call: Call,
): Promise<{ scope: string; target: string }> {
  const { config, directory } = call.services;
  const { settings } = config;
  if (user !== undefined) throw new LdapError(ResultCode.protocolError, "an invitation takes no user");
  const usual = kind === "host" ? hostsBase(settings) : peopleBase(settings);
  const dn = parent === undefined ? usual : Dn.parse(parent);
  const isInside = settings.suffixes.some((suffix) => dn.isWithin(suffix)) && !dn.isWithin(directory.stateBase);
  if (!isInside || !(await directory.canEnrolUnder(dn))) {
    throw new LdapError(ResultCode.noSuchObject, `there is no entry ${dn.text} to enrol under`);
  }
  return { scope: dn.text, target: dn.text };
}
