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

/** A user who has given the right password, or logged in at an outside provider, but may still owe a code. */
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
 * The directory checks the password first, without the code, so that only someone who knows the password can use up the
 * account's guesses at codes. A client that sends the second-factor control learns what is missing. Any other client is
 * told only `invalidCredentials`.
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
    // The upstream has already accepted the password, so its connection must be dropped if the bind is refused.
    if (demand) call.session.reset();
  }
  if (demand === undefined) return outcome;
  if (isPlain) return REFUSED;
  // A user who must change their password cannot get a token. Instead of a challenge, they are told to change it.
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
    // An empty control says that no code was sent, so what looked like one may be the end of the password.
    if (outcome.result.code !== ResultCode.invalidCredentials || given === undefined)
      return { outcome, code: split.code };
  }
  if (given !== undefined) return { outcome: await call.session.bind(attempt), code: given };
  // This bind cannot succeed, and its secret may end in a mistyped code, which would count as a wrong password. A
  // made-up name and password go to the directory instead, so that the refusal takes the usual time.
  await call.session.bind({
    ...attempt,
    name: randomUUID(),
    account: undefined,
    password: Buffer.from(randomBytes(16).toString("hex")),
  });
  call.facts.reason = isEnrolled ? "no code follows the password" : "a second factor must be set up first";
  return { outcome: REFUSED };
}
