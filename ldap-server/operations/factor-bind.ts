/** The password bind of a user who has a second factor, or must get one. */
import { randomBytes, randomUUID } from "node:crypto";
import { CHANGE_PASSWORD_RESPONSE } from "../../protocol/controls.js";
import { demandControl, type FactorDemand, findCode, splitSecret } from "../../protocol/factor.js";
import { ResultCode } from "../../protocol/result.js";
import type { BindOutcome, PasswordAttempt } from "../directory/directory.js";
import type { FactorRecord } from "../directory/state.js";
import { type Challenge, sealChallenge } from "../tokens/challenges.js";
import type { Standing } from "../tokens/validity.js";
import type { Call } from "./call.js";
import { remember } from "./history.js";

const REFUSED: BindOutcome = { result: { code: ResultCode.invalidCredentials }, mustChangePassword: false };
const OUTAGES: readonly number[] = [ResultCode.busy, ResultCode.unavailable];
const REASONS = { wrong: "wrong code", used: "the code has been used", "too-many": "too many wrong codes" };

/** A password that was right. */
export type Proven = Standing & { readonly mustChangePassword?: boolean };

export function challengeFor(
  { services }: Call,
  purpose: Challenge["purpose"],
  { account, id, state, boundAt, mustChangePassword, via }: Proven,
): string {
  const facts = {
    purpose,
    entryId: id,
    boundAt,
    passwordChangedAt: account.passwordChangedAt,
    cutoff: state.notBefore.tokens,
    mustChangePassword,
    via,
  };
  return sealChallenge(services.tokens.ring, facts, services.clock.now());
}

/** Spends a code. Resolves to what is still needed, or to undefined if the code was right. */
export async function tryCode(call: Call, factor: FactorRecord, code: string): Promise<FactorDemand | undefined> {
  const verdict = await call.services.factors.codes.use(factor, code);
  if (verdict === "recovery") remember(call, factor.owner, { type: "recovery-code" });
  if (verdict === "right" || verdict === "recovery")
    return void (call.facts.factor = verdict === "right" ? "code" : "recovery-code");
  call.facts.reason = REASONS[verdict];
  remember(call, factor.owner, { type: "refused-code" });
  return verdict === "too-many" ? { need: "patience" } : { need: "code", wasWrong: true };
}

/**
 * The directory sees the password alone, and first, so that only someone who has it can use up the account's guesses.
 * A plain client is told nothing but `invalidCredentials`. One that sends the control learns what is missing.
 */
export async function bindWithFactor(attempt: PasswordAttempt, standing: Standing, call: Call): Promise<BindOutcome> {
  const { factor } = standing.state;
  const given = findCode(call.exchange.controls);
  const isPlain = given === undefined;
  const { outcome, code } = await checkPassword(attempt, factor !== undefined, given, call);
  if (outcome.result.code !== ResultCode.success)
    return isPlain && !OUTAGES.includes(outcome.result.code) ? REFUSED : outcome;

  call.facts.factor = "missing";
  let demand: FactorDemand | undefined = { need: factor ? "code" : "enrolment" };
  try {
    if (factor && code) demand = await tryCode(call, factor, code);
    else call.facts.reason = factor ? "the code is missing" : "a second factor must be set up first";
  } finally {
    // An upstream has bound a connection by now.
    if (demand) call.session.reset();
  }
  if (demand === undefined) return outcome;
  if (isPlain) return REFUSED;
  // A challenge could give no token, so that user is sent to change the password, with a code.
  const isExpired = factor !== undefined && outcome.mustChangePassword;
  const challenge =
    isExpired || demand.need === "patience"
      ? undefined
      : challengeFor(call, demand.need, { ...standing, mustChangePassword: outcome.mustChangePassword });
  const controls = [demandControl({ ...demand, challenge }), ...(isExpired ? [CHANGE_PASSWORD_RESPONSE] : [])];
  return { ...REFUSED, result: { ...REFUSED.result, controls } };
}

async function checkPassword(
  attempt: PasswordAttempt,
  isEnrolled: boolean,
  given: string | undefined,
  call: Call,
): Promise<{ outcome: BindOutcome; code?: string }> {
  const split = isEnrolled && !given ? splitSecret(attempt.password) : undefined;
  if (split) {
    const outcome = await call.session.bind({ ...attempt, password: split.password });
    // What looked like a code may be the end of the password, if the client says that it has sent none.
    if (outcome.result.code !== ResultCode.invalidCredentials || given === undefined)
      return { outcome, code: split.code };
  }
  if (given !== undefined) return { outcome: await call.session.bind(attempt), code: given };
  // It cannot succeed, and it may hold a mistyped code, so nobody's password makes the trip in its place.
  await call.session.bind({
    ...attempt,
    name: randomUUID(),
    account: undefined,
    password: Buffer.from(randomBytes(16).toString("hex")),
  });
  call.facts.reason = isEnrolled ? "no code follows the password" : "a second factor must be set up first";
  return { outcome: REFUSED };
}
