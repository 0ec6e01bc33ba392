/** Answering a challenge, and setting up and removing a second factor. */
import { mainSuffix } from "../../dse/places.js";
import { demandControl, tidyCode } from "../../protocol/factor.js";
import type { OwnRequest, OwnResponse } from "../../protocol/own-operations.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Account } from "../directory/account.js";
import type { Guard, Snapshot } from "../directory/directory.js";
import { cutoffRecord, type FactorRecord, foldState, type StateRecord } from "../directory/state.js";
import { newRecoveryCodes, newSecret, stepOf, uriOf } from "../factor/codes.js";
import { type Challenge, openChallenge } from "../tokens/challenges.js";
import { accountProblem, wasChangedSince, wasUnlinkedSince } from "../tokens/validity.js";
import { audit, type Call, findUser, unwilling } from "./call.js";
import { challengeFor, type Proven, tryCode } from "./factor-bind.js";
import { guardOf, standingOf } from "./gate.js";
import { remember } from "./history.js";
import { issueToken, requireTokens } from "./token-request.js";

const ENROLMENT_LIFETIME = 15 * 60_000;
const pendingOwner = (id: string): string => `new-factor.${id}`;
const enrolledAlready = (): LdapError =>
  new LdapError(ResultCode.entryAlreadyExists, "there is a second factor already; remove that first");

/**
 * Finds the user who has proved their password, by the challenge in `text` or else by this connection's bind. The guard
 * repeats the check at the moment of a write.
 */
export async function provenBy(
  text: string | undefined,
  purpose: Challenge["purpose"],
  call: Call,
): Promise<{ proven: Proven; guard: Guard }> {
  if (text === undefined) {
    const mustChangePassword = call.identity.kind === "password" && call.identity.mustChangePassword;
    return { proven: { ...standingOf(call), mustChangePassword }, guard: guardOf(call) };
  }
  const { tokens, directory, clock } = call.services;
  const ended = new LdapError(ResultCode.invalidCredentials, "this login has expired; give the password again");
  const challenge = openChallenge(tokens.ring, text, purpose, clock.now());
  const account = challenge && (await directory.findAccountById(challenge.entryId));
  if (!challenge || !account) throw ended;
  call.facts.dn = account.dn.text;
  const check = ([snapshot]: readonly Snapshot[]): void => {
    if (challenge.via !== undefined && !tokens.providerOf(challenge)) throw ended;
    if (!snapshot?.account || accountProblem(snapshot.account, clock.now())) throw ended;
    if (wasUnlinkedSince(challenge, snapshot.state)) throw ended;
    if (
      wasChangedSince(challenge, snapshot.account, snapshot.state) ||
      snapshot.state.notBefore.tokens > challenge.cutoff
    )
      throw ended;
  };
  const state = await directory.state.of(challenge.entryId, true);
  check([{ account, state, isAdmin: false }]);
  const { entryId: id, boundAt, mustChangePassword, via } = challenge;
  return {
    proven: { account, id, state, boundAt, mustChangePassword, via },
    guard: { subjects: [account], asksIfAdmin: false, check },
  };
}

export async function answerChallenge(
  { challenge, code }: OwnRequest<"answerChallenge">,
  call: Call,
): Promise<OwnResponse<"answerChallenge">> {
  requireTokens(call);
  const { proven } = await provenBy(challenge, "code", call);
  const { factor } = proven.state;
  if (factor === undefined)
    throw new LdapError(ResultCode.invalidCredentials, "the second factor is gone; give the password again");
  const demand = await tryCode(call, factor, tidyCode(code));
  if (demand)
    throw new LdapError(ResultCode.invalidCredentials, "", {
      reason: call.facts.reason,
      controls: [demandControl(demand)],
    });
  return { dn: proven.account.dn.text, ...issueToken(proven, undefined, call) };
}

/** Asking again with the challenge gives the same secret until it is confirmed, so that a page can show it again. */
export async function beginFactor(
  { challenge }: OwnRequest<"beginFactor">,
  call: Call,
): Promise<OwnResponse<"beginFactor">> {
  const { directory, clock, config } = call.services;
  const { proven, guard } = await provenBy(challenge, "enrolment", call);
  const { id, account, state } = proven;
  if (account.machine) throw unwilling("hosts and service accounts have no second factor");
  if (state.factor) throw enrolledAlready();
  let secret = (await pendingFor(proven, call))?.secret;
  // A caller without a challenge has just given the password, and gets a new secret that nobody else has seen.
  if (secret === undefined || challenge === undefined) {
    secret = newSecret();
    const record = {
      kind: "new-factor",
      owner: pendingOwner(id),
      id,
      secret,
      cutoff: state.notBefore.tokens,
      passwordChangedAt: account.passwordChangedAt,
      expiresAt: clock.now() + ENROLMENT_LIFETIME,
    } as const;
    if (!(await directory.state.add(record, guard))) await directory.state.update(record);
  }
  const issuer = mainSuffix(config.settings)
    .rdns.map((rdn) => rdn[0]?.value)
    .join(".");
  return {
    secret,
    uri: uriOf(secret, issuer, account.uid ?? account.dn.text),
    challenge: challenge ?? challengeFor(call, "enrolment", proven),
  };
}

/**
 * Finds the enrolment in progress. One that began before the last password change or revocation is ignored, because
 * someone else may know its secret.
 */
async function pendingFor(
  { id, state, account }: Proven,
  { services: { directory, clock } }: Call,
): Promise<Extract<StateRecord, { kind: "new-factor" }> | undefined> {
  const [record] = (await directory.state.of(pendingOwner(id), true)).records;
  if (record?.kind !== "new-factor" || record.expiresAt <= clock.now()) return undefined;
  return record.cutoff >= state.notBefore.tokens && record.passwordChangedAt === account.passwordChangedAt
    ? record
    : undefined;
}

/** Ends the user's logins, and gives the caller a new one. */
export async function confirmFactor(
  { challenge, code }: OwnRequest<"confirmFactor">,
  call: Call,
): Promise<OwnResponse<"confirmFactor">> {
  const { directory, clock, factors, config } = call.services;
  const { proven, guard } = await provenBy(challenge, "enrolment", call);
  const { id, account, state } = proven;
  if (state.factor) throw enrolledAlready();
  const pending = await pendingFor(proven, call);
  if (pending === undefined) throw unwilling("no second factor is being set up, or that took too long; begin again");
  const { secret } = pending;
  const step = stepOf(secret, tidyCode(code), clock.now());
  if (step === undefined)
    throw new LdapError(ResultCode.constraintViolation, "the code is wrong; check that the device's clock is right");

  const { codes, hashes } = newRecoveryCodes();
  const enrolledAt = Math.max(clock.cut(), state.notBefore.tokens + 1);
  const factor: FactorRecord = { kind: "factor", owner: id, id, secret, enrolledAt, recovery: hashes };
  await factors.announce();
  await factors.codes.spend(factor, step);
  if (!(await directory.state.add(factor, guard))) throw enrolledAlready();
  // The factor itself ends older tokens, and the cutoff keeps them ended if the factor is removed. If these two writes
  // fail, the user must still be shown the recovery codes.
  const cutoff = cutoffRecord(id, "tokens", enrolledAt);
  await Promise.allSettled([directory.state.add(cutoff), directory.state.remove(pending)]);
  audit(call, "factor", { operation: "enrol", target: account.dn.text });
  remember(call, id, { type: "factor-added" });
  if (proven.mustChangePassword || !config.settings.tokensEnabled) return { recoveryCodes: codes };
  const renewed = {
    ...proven,
    state: foldState([...state.records, factor, cutoff]),
    boundAt: Math.max(proven.boundAt, enrolledAt),
  };
  return { recoveryCodes: codes, login: { dn: account.dn.text, ...issueToken(renewed, undefined, call) } };
}

/** The row in `rights.ts` has already made sure that the bind came with a code. */
export async function removeFactor(_request: object, call: Call): Promise<OwnResponse<"removeFactor">> {
  await remove(standingOf(call), "remove", call);
  return {};
}

export async function resetFactor(
  { user }: OwnRequest<"resetFactor">,
  call: Call,
): Promise<OwnResponse<"resetFactor">> {
  const found = await findUser(call, user);
  await remove(found, "reset", call);
  return { dn: found.account.dn.text };
}

async function remove({ account, id }: { account: Account; id: string }, operation: string, call: Call): Promise<void> {
  const { directory, factors } = call.services;
  const { factor } = await directory.state.of(id, true);
  if (factor === undefined) throw new LdapError(ResultCode.noSuchObject, "that account has no second factor");
  await directory.state.remove(factor, guardOf(call));
  audit(call, "factor", { operation, target: account.dn.text });
  remember(call, id, { type: "factor-removed" });
  // If this fails, the leftover records of used and wrong codes do no harm.
  await factors.codes.forget(factor).catch(() => undefined);
}
