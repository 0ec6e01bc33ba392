/** Refusals that the operations and both kinds of directory share. */
import { LdapError, ResultCode } from "../../protocol/result.js";

export function forbidden(message: string): LdapError {
  return new LdapError(ResultCode.insufficientAccessRights, message);
}

/** As in OpenLDAP, this is `unwillingToPerform`. With a token, `invalidCredentials` would mean that it has ended. */
export class WrongOldPassword extends LdapError {
  constructor() {
    super(ResultCode.unwillingToPerform, "the old password is wrong");
  }
}

export class NameTaken extends LdapError {
  constructor() {
    super(ResultCode.entryAlreadyExists, "that name or email address is taken");
  }
}

const LINK_PROBLEMS = {
  invalid: "this link is not valid; check that all of it was copied, or ask for a new one",
  expired: "this link has expired; ask for a new one",
  overlong: "this link claims to last longer than 7 days, so it is not accepted",
  used: "this link has been used already",
  "no-account": "the account of this link is locked or gone",
  outdated: "the account's password has changed or its logins were ended since this link was made; ask for a new one",
  withdrawn: "this link ended with the access of the admin who made it; ask for a new one",
};

/** The response's value names the cause, for programs. */
export class DeadLink extends LdapError {
  constructor(cause: keyof typeof LINK_PROBLEMS) {
    super(ResultCode.invalidCredentials, LINK_PROBLEMS[cause], { value: Buffer.from(cause) });
  }
}
