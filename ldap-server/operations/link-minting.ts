/**
 * Minting one-time links. Each link's record notes the state of the admin who made it and of the user it resets, so
 * that a later password change or revocation of either one ends the link.
 */
import { hostsBase, peopleBase, portalAddress } from "../../dse/places.js";
import { MAX_LINK_LIFETIME } from "../../dse/settings.js";
import { cureFor, statusAt } from "../../protocol/account-status.js";
import { Dn } from "../../protocol/dn.js";
import { isoTime, type OwnRequest, type OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { LinkBasis } from "../directory/state.js";
import { bindingOf, idOf, mint, recordOwnerOf, uniqueExpiry } from "../tokens/one-time.js";
import { accountProblem, type Standing } from "../tokens/validity.js";
import { audit, type Call, findUser, unwilling } from "./call.js";
import { guardOf, standingOf } from "./gate.js";

const DEFAULT_LIFETIME = 2 * 3600;

interface Purpose {
  readonly scope: string;
  readonly target: string;
  readonly user?: LinkBasis;
}

export async function mintLink(request: OwnRequest<"mintLink">, call: Call): Promise<OwnResponse<"mintLink">> {
  const { kind, lifetime = DEFAULT_LIFETIME } = request;
  const { tokens, clock, config, metrics, directory } = call.services;
  if (lifetime > MAX_LINK_LIFETIME)
    throw new LdapError(ResultCode.constraintViolation, "a link can last at most 7 days");
  const minter = call.identity.kind === "root" ? undefined : basisOf(standingOf(call), call);
  const { scope, target, user } = await (kind === "reset" ? userToReset : parentToEnrolIn)(request, call);
  const groups = await groupsToJoin(request, call);
  const expiry = clock.now() + lifetime * 1000;
  const token = mint(tokens.ring.primary.linkKey().bytes(), bindingOf(kind, scope, 2), uniqueExpiry(expiry));
  const [id, expiresAt] = [idOf(token), isoTime(expiry)];
  const record = { kind: "link", owner: recordOwnerOf(id), id, expiresAt: expiry, minter, user, groups } as const;
  await directory.state.add(record, guardOf(call));
  metrics.countIssue(`${kind}-link`);
  audit(call, "issue", { kind: `${kind}-link`, tokenId: id, target, expiresAt });
  return { kind, scope, token, id, target, expiresAt, portalUrl: portalAddress(config.settings) };
}

function basisOf({ id, account, state }: Omit<Standing, "boundAt">, { services }: Call): LinkBasis {
  const seenCutoff = state.notBefore.tokens;
  const orderedAt = Math.max(services.clock.stamp(), seenCutoff);
  return { id, orderedAt, seenCutoff, passwordChangedAt: account.passwordChangedAt };
}

/** Groups are stored by unique ID, so that the link follows a renamed group and not a new one with the old name. */
async function groupsToJoin({ kind, groups }: OwnRequest<"mintLink">, call: Call): Promise<string[] | undefined> {
  const { directory } = call.services;
  if (!groups?.length) return undefined;
  if (kind === "reset") throw new LdapError(ResultCode.protocolError, "a reset takes no groups");
  if (call.identity.kind === "root" && (await directory.kind()) !== "embedded") {
    throw unwilling("the front's root DN cannot change the upstream's groups; invite as a member of the admin group");
  }
  const idOfGroup = async (dn: string): Promise<string> => {
    const id = (await directory.findAccount(Dn.parse(dn).text, true))?.id;
    if (id === undefined) throw new LdapError(ResultCode.noSuchObject, `there is no group ${dn}`);
    return id;
  };
  return [...new Set(await Promise.all(groups.map(idOfGroup)))];
}

async function userToReset({ user, parent }: OwnRequest<"mintLink">, call: Call): Promise<Purpose> {
  const { directory, clock } = call.services;
  if (user === undefined || parent !== undefined)
    throw new LdapError(ResultCode.protocolError, "a reset takes a user, and no parent");
  const { account, id } = await findUser(call, user);
  const problem = accountProblem(account, clock.now());
  if (problem !== undefined) throw unwilling(`${problem}; ${cureFor(statusAt(account.bars, clock.now()))}`);
  const state = await directory.state.of(id, true);
  return { scope: id, target: account.dn.text, user: basisOf({ id, account, state }, call) };
}

async function parentToEnrolIn({ kind, user, parent }: OwnRequest<"mintLink">, call: Call): Promise<Purpose> {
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
