import {
  type Credential,
  factorDemandOf,
  type Fernbind,
  hasCode,
  type Login,
  needsPasswordChange,
  ResultCode,
} from "../../client/index.js";
import { loginFrom } from "../../client/fernbind.js";
import type { OwnResponse } from "../../protocol/own-operations.js";
import type { Proof } from "../http/form.js";
import { FactorProblem, Problem } from "../http/problem.js";

export class ExpiredPassword extends Problem {
  constructor(readonly needsCode: boolean) {
    super(403, "Your password has expired or was reset.", "password-expired");
  }
}

/** Directories have other results for a refused login too, such as when it is locked or has had too many tries. */
const REFUSALS = [
  ResultCode.invalidCredentials,
  ResultCode.unwillingToPerform,
  ResultCode.constraintViolation,
  ResultCode.noSuchObject,
  ResultCode.invalidDnSyntax,
  ResultCode.inappropriateAuthentication,
];
const MAX_NAME_LENGTH = 4096;
const MAX_PASSWORD_LENGTH = 1024;

export function isRefusedLogin(error: unknown): boolean {
  return hasCode(error, ...REFUSALS);
}

/** Every refusal reads the same, so that the answer doesn't tell which names exist. */
export async function logIn(directory: Fernbind, username: string, { password, code }: Proof): Promise<Login> {
  const refusal = new Problem(401, "The username or password is wrong, or the account is locked.", "wrong-password");
  if (username.length > MAX_NAME_LENGTH || password.length > MAX_PASSWORD_LENGTH) throw refusal;
  try {
    return await directory.withUserPassword(
      username.trim(),
      password,
      async (session) => {
        if ((await session.call("session", {})).machine) throw refusal;
        return loginFrom(session);
      },
      { code },
    );
  } catch (error) {
    const demand = factorDemandOf(error);
    if (needsPasswordChange(error)) throw new ExpiredPassword(demand !== undefined || !!code);
    if (demand) throw new FactorProblem(demand, 401);
    if (hasCode(error, ResultCode.protocolError)) throw new Problem(503, "Logging in is switched off at the moment.");
    throw isRefusedLogin(error) ? refusal : error;
  }
}

/** The second step. */
export function answerChallenge(directory: Fernbind, challenge: string, code: string): Promise<Login> {
  return directory.answerChallenge(challenge, code).catch((error: unknown) => {
    const demand = factorDemandOf(error);
    throw demand ? new FactorProblem(demand, 401) : error;
  });
}

export type LoginHelp = OwnResponse<"loginHelp">;

/** Undefined if no front answers, because the pages that show this help must work without it. */
export function loginHelp(directory: Fernbind): Promise<LoginHelp | undefined> {
  return directory.anonymously((session) => session.call("loginHelp", {})).catch(() => undefined);
}

/** Ends the token itself, so that a copy of the cookie dies too. One that has ended already is no error. */
export async function logOut(directory: Fernbind, credentials: readonly Credential[]): Promise<void> {
  for (const credential of credentials) {
    await directory.logout(credential).catch((error: unknown) => {
      if (!hasCode(error, ResultCode.invalidCredentials)) throw error;
    });
  }
}
