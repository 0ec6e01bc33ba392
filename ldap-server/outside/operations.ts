/** Logging in with an outside provider, and linking one. The portal only carries the browser there and back. */
import { randomBytes } from "node:crypto";
import { z } from "zod";
import type { Provider } from "../../dse/providers.js";
import { OWN_OPERATIONS, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Guard } from "../directory/directory.js";
import { forbidden } from "../directory/refusals.js";
import { usedGrantRecord } from "../directory/state.js";
import { bindTime } from "../operations/access-change.js";
import { audit, type Call, unwilling } from "../operations/call.js";
import { challengeFor } from "../operations/factor-bind.js";
import { provenBy } from "../operations/factor.js";
import { guardOf, standingOf, userOf } from "../operations/gate.js";
import { remember } from "../operations/history.js";
import { inspectLink, redeemLink } from "../operations/link-use.js";
import { issueToken, requireTokens } from "../operations/token-request.js";
import { generatePassword } from "../passwords/generate.js";
import { Sealed } from "../tokens/sealed.js";
import { accountProblem } from "../tokens/validity.js";
import { type Holder, identityTaken } from "./identities.js";
import type { OutsideIdentity } from "./providers.js";

type Arrival = OwnResponse<"finishOutside">;

const TICKET_LIFETIME = 10 * 60_000;
/** It must fit in a cookie. */
const MAX_TICKET_LENGTH = 3900;

/**
 * What the browser holds while it is at the provider. With `proof`, the trip links an outside identity to a user. With
 * `invitation`, it creates a user. With neither, it is a login.
 */
const ticket = OWN_OPERATIONS.beginOutsideLogin.request.extend({
  version: z.literal(1),
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  proof: z.string().optional(),
  expiresAt: z.number(),
});
type Ticket = z.infer<typeof ticket>;
const tickets = new Sealed("fbol_", "outside-login", ticket);

function providerNamed(name: string, { services, facts }: Call): Provider {
  const provider = services.config.settings.providers.find((each) => each.name === name);
  if (provider === undefined) throw new LdapError(ResultCode.noSuchObject, "there is no such provider");
  facts.provider = name;
  return provider;
}

async function depart(
  wanted: OwnRequest<"beginOutsideLogin"> & { proof?: string },
  call: Call,
): Promise<OwnResponse<"beginLink">> {
  const { tokens, clock, providers } = call.services;
  const provider = providerNamed(wanted.provider, call);
  const random = (): string => randomBytes(32).toString("base64url");
  const whole: Ticket = {
    ...wanted,
    version: 1,
    provider: provider.id,
    state: random(),
    nonce: random(),
    verifier: random(),
    expiresAt: clock.now() + TICKET_LIFETIME,
  };
  const sealed = tickets.seal(tokens.ring, whole, clock.now());
  if (sealed.length > MAX_TICKET_LENGTH)
    throw new LdapError(ResultCode.constraintViolation, "what you typed is too long");
  return { url: await providers.authorizationUrl(provider, whole), ticket: sealed };
}

export async function beginOutsideLogin(
  wanted: OwnRequest<"beginOutsideLogin">,
  call: Call,
): Promise<OwnResponse<"beginOutsideLogin">> {
  requireTokens(call);
  if (wanted.invitation && wanted.invitation.kind !== "user")
    throw unwilling("only a person's invitation can be used with a provider");
  if (wanted.invitation) await inspectLink(wanted.invitation, call);
  return depart(wanted, call);
}

export function beginLink(wanted: OwnRequest<"beginLink">, call: Call): Promise<OwnResponse<"beginLink">> {
  const standing = standingOf(call);
  if (standing.account.machine) throw unwilling("hosts and service accounts cannot link a provider");
  return depart({ ...wanted, proof: challengeFor(call, "link", standing) }, call);
}

export async function finishOutside(
  { provider: name, ticket: sealed, query }: OwnRequest<"finishOutside">,
  call: Call,
): Promise<Arrival> {
  const { tokens, clock, providers, identities } = call.services;
  const [provider, held] = [providerNamed(name, call), tickets.open(tokens.ring, sealed)];
  if (
    held?.provider !== provider.id ||
    clock.now() >= held.expiresAt ||
    new URLSearchParams(query).get("state") !== held.state
  )
    throw forbidden("this login took too long, or another tab or browser began it; please begin again");
  const outside = await providers.identify(provider, held, query);
  const { next, proof, invitation } = held;
  if (proof !== undefined) {
    const { proven, guard } = await provenBy(proof, "link", call);
    // The ticket is spent here, so that giving the password once cannot make more than one link.
    const id = Buffer.from(held.state, "base64url").toString("hex", 0, 16);
    if (!(await call.services.directory.state.add(usedGrantRecord(id, held.expiresAt))))
      throw forbidden("this link has been made already; please begin again");
    await link(proven, provider, outside, call, guard);
    return { next, outcome: "linked" };
  }
  requireTokens(call);
  // Taken before the link is looked up, so that an unlinking meanwhile counts against this login.
  const stamp = clock.stamp();
  const holder = await identities.holderOf(outside);
  if (invitation && holder) throw identityTaken();
  if (invitation) return join(invitation, provider, outside, call);
  if (holder) return { next, ...(await logIn(holder, stamp, provider, call)) };
  audit(call, "refusal", { reason: "the outside account is linked to nobody" });
  return { next, outcome: "unlinked" };
}

async function link(
  holder: Holder,
  provider: Provider,
  outside: OutsideIdentity,
  call: Call,
  guard?: Guard,
): Promise<void> {
  await call.services.identities.link(holder, provider, outside, guard);
  audit(call, "identity", { operation: "link", target: holder.account.dn.text });
  remember(call, holder.id, { type: "linked", name: provider.name });
}

/** The newcomer gets a password that nobody knows. A reset link gives them a real one. */
async function join(
  invitation: NonNullable<Ticket["invitation"]>,
  provider: Provider,
  outside: OutsideIdentity,
  call: Call,
): Promise<Arrival> {
  const { config, directory, identities, clock } = call.services;
  const password = `Aa1!${generatePassword(Math.max(28, config.settings.minimumPasswordLength))}`;
  const { dn, missedGroups } = await redeemLink({ ...invitation, password }, call);
  const stamp = clock.stamp();
  const holder = await identities.holding(await directory.findAccount(dn, true));
  const halfDone = (): never => {
    throw unwilling("your account was made, but could not be linked; ask an admin for a reset link");
  };
  await link(holder ?? halfDone(), provider, outside, call).catch(halfDone);
  const arrival = await logIn(holder ?? halfDone(), stamp, provider, call);
  return { ...arrival, outcome: arrival.login ? "welcome" : arrival.outcome, missedGroups };
}

async function logIn(holder: Holder, stamp: number, { id: via }: Provider, call: Call): Promise<Arrival> {
  const { account, id, state } = holder;
  call.facts.dn = account.dn.text;
  const problem = accountProblem(account, call.services.clock.now());
  if (problem !== undefined) {
    remember(call, id, { type: "refused-login" });
    throw new LdapError(ResultCode.insufficientAccessRights, "this account is locked or has ended; ask an admin", {
      reason: problem,
    });
  }
  const standing = { ...holder, boundAt: bindTime(stamp, state), via };
  const need = state.factor ? "code" : (await call.services.factors.isRequiredOf(account)) && "enrolment";
  if (need) return { outcome: need, challenge: challengeFor(call, need, standing) };
  return { outcome: "login", login: { dn: account.dn.text, ...issueToken(standing, undefined, call) } };
}

async function ownHolding(call: Call): Promise<Holder> {
  const { directory, identities } = call.services;
  const holder = await identities.holding(await directory.findAccount(userOf(call).account.dn.text, true));
  if (holder?.id !== userOf(call).id)
    throw new LdapError(ResultCode.invalidCredentials, "the account has been renamed or deleted");
  return holder;
}

export async function listIdentities(_request: object, call: Call): Promise<OwnResponse<"listIdentities">> {
  const links = await call.services.identities.linksOf(await ownHolding(call));
  return call.services.config.settings.providers.map(({ name, label, issuer }) => ({
    name,
    label,
    linkedAs: links.find((each) => each.issuer === issuer)?.shownAs,
  }));
}

export async function unlinkIdentity(
  { provider: name }: OwnRequest<"unlinkIdentity">,
  call: Call,
): Promise<OwnResponse<"unlinkIdentity">> {
  const { identities } = call.services;
  const [provider, holder] = [providerNamed(name, call), await ownHolding(call)];
  const linked = await identities.linkWith(holder, provider);
  if (linked === undefined) throw new LdapError(ResultCode.noSuchObject, "you have linked no account there");
  if (linked.isOnlyWayIn)
    throw unwilling(
      "you have no password, so this account is your only way in; ask an admin for a reset link, which unlinks it",
    );
  await identities.unlink(holder, linked, provider, guardOf(call));
  audit(call, "identity", { operation: "unlink", target: holder.account.dn.text });
  remember(call, holder.id, { type: "unlinked", name });
  return {};
}
