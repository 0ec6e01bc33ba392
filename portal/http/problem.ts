/** Everything that can go wrong, translated in one place for both the pages and the API. */
import { type FactorDemand, LdapError, needsRecentLogin, ResultCode } from "../../client/index.js";

/** A refusal whose message is fit to show. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** A stable name for scripts, where the status alone says too little. */
    readonly code?: string,
  ) {
    super(message);
  }
}

export const RECENT_LOGIN_NEEDED = "recent-login-needed";
export const LOGIN_ENDED = "Your login has expired or was ended. Please log in again.";

export class NotLoggedIn extends Problem {
  constructor(readonly hadCredential: boolean) {
    super(401, hadCredential ? LOGIN_ENDED : "Please log in first.");
  }
}

const FACTOR_WORDS = {
  "code-needed": "Give the code from your authenticator app too.",
  "wrong-code": "That code is wrong, or has been used already. Wait for the next one.",
  "too-many-codes": "There have been too many wrong codes. Try again later, or use a recovery code.",
  "factor-required": "You must set up a second factor first. Log out, and log in again to do so.",
};

/** The password was right, but the second factor needs more. `status` is that of a wrong password in the same place. */
export class FactorProblem extends Problem {
  constructor(
    readonly demand: FactorDemand,
    status: number,
  ) {
    const { need, wasWrong } = demand;
    const code = (
      {
        code: wasWrong ? "wrong-code" : "code-needed",
        patience: "too-many-codes",
        enrolment: "factor-required",
      } as const
    )[need];
    super({ code: status, patience: 429, enrolment: 403 }[need], FACTOR_WORDS[code], code);
  }
}

export function unreadableEntry(): Problem {
  return new Problem(403, "The directory does not let you read your own entry.");
}

const STATUS_BY_RESULT = new Map<number, number>([
  [ResultCode.noSuchObject, 404],
  [ResultCode.insufficientAccessRights, 403],
  [ResultCode.unwillingToPerform, 403],
  [ResultCode.authorizationDenied, 403],
  [ResultCode.confidentialityRequired, 403],
  [ResultCode.entryAlreadyExists, 409],
  [ResultCode.attributeOrValueExists, 409],
  [ResultCode.operationsError, 502],
  [ResultCode.other, 502],
]);

const BODY_PROBLEMS = new Map([
  [413, "The request is too large; the limit is 64 KiB."],
  [415, "The request's content type or character set is not supported."],
]);

/** Undefined for a fault of our own. */
export function asProblem(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof LdapError) {
    if (error.code === ResultCode.invalidCredentials) return new NotLoggedIn(true);
    if (needsRecentLogin(error))
      return new Problem(403, "This needs a recent login. Log in again.", RECENT_LOGIN_NEEDED);
    if (error.code === ResultCode.busy) return new Problem(503, sentence(error.message), "busy");
    if (error.code === ResultCode.unavailable) {
      return new Problem(
        503,
        "The directory cannot be reached right now. Please try again in a moment.",
        "unavailable",
      );
    }
    return new Problem(STATUS_BY_RESULT.get(error.code) ?? 422, sentence(error.message));
  }
  // Express's own messages may quote the body, and so a password.
  const { status = 0 } = error as { status?: number };
  return status >= 400 && status < 500
    ? new Problem(status, BODY_PROBLEMS.get(status) ?? "The request is malformed.")
    : undefined;
}

/** The directory's own words, as a sentence. One that starts with an attribute's name keeps its spelling. */
export function sentence(message: string): string {
  return message.replace(/^[a-z](?=[a-z]*(?: |$))/, (first) => first.toUpperCase()).replace(/[^.!?]$/, "$&.");
}
