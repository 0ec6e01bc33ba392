/** RFC 4511 appendix A. */
export const ResultCode = {
  success: 0,
  operationsError: 1,
  protocolError: 2,
  timeLimitExceeded: 3,
  sizeLimitExceeded: 4,
  compareFalse: 5,
  compareTrue: 6,
  authMethodNotSupported: 7,
  referral: 10,
  adminLimitExceeded: 11,
  unavailableCriticalExtension: 12,
  confidentialityRequired: 13,
  noSuchAttribute: 16,
  undefinedAttributeType: 17,
  inappropriateMatching: 18,
  constraintViolation: 19,
  attributeOrValueExists: 20,
  invalidAttributeSyntax: 21,
  noSuchObject: 32,
  aliasProblem: 33,
  invalidDnSyntax: 34,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  insufficientAccessRights: 50,
  busy: 51,
  unavailable: 52,
  unwillingToPerform: 53,
  namingViolation: 64,
  objectClassViolation: 65,
  notAllowedOnNonLeaf: 66,
  entryAlreadyExists: 68,
  objectClassModsProhibited: 69,
  other: 80,
  authorizationDenied: 123,
} as const;

export interface Control {
  readonly oid: string;
  readonly critical: boolean;
  readonly value?: Buffer;
}

/** How an operation ended. `name` and `value` belong to extended responses. */
export interface Result {
  readonly code: number;
  readonly message?: string;
  readonly matchedDn?: string;
  readonly referrals?: readonly string[];
  readonly name?: string;
  readonly value?: Buffer;
  readonly controls?: readonly Control[];
}

export const SUCCESS: Result = { code: ResultCode.success };

/** An LDAP result other than success. `message` goes to the client; `reason` is for the audit log alone. */
export class LdapError extends Error {
  override readonly name = "LdapError";
  readonly result: Result;
  readonly reason: string;

  constructor(
    readonly code: number,
    message: string,
    { reason, ...details }: Omit<Result, "code" | "message"> & { reason?: string } = {},
  ) {
    super(message);
    this.result = { ...details, code, message };
    this.reason = reason ?? message;
  }

  static from(result: Result): LdapError {
    const name = Object.entries(ResultCode).find(([, code]) => code === result.code)?.[0];
    const words = name?.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`) ?? `LDAP result ${result.code}`;
    return new LdapError(result.code, result.message || words, result);
  }
}

export function hasCode(error: unknown, ...codes: number[]): error is LdapError {
  return error instanceof LdapError && codes.includes(error.code);
}

export function requireSuccess(result: Result): Result {
  if (result.code !== ResultCode.success) throw LdapError.from(result);
  return result;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The true cause, for an admin. */
export function reasonOf(error: unknown): string {
  return error instanceof LdapError ? error.reason : messageOf(error);
}
