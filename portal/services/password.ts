import { loginFrom } from "../../client/fernbind.js";
import {
  factorDemandOf,
  type Fernbind,
  hasCode,
  type Login,
  needsPasswordChange,
  ResultCode,
  type Session,
} from "../../client/index.js";
import type { Acting } from "../http/acting.js";
import type { Proof } from "../http/form.js";
import { FactorProblem, Problem } from "../http/problem.js";
import { isRefusedLogin, logOut } from "./login.js";

export interface PasswordChange {
  readonly oldPassword: string;
  readonly newPassword: string;
  readonly code?: string;
}

export function confirmed(password: string, again: string): string {
  if (password !== again) throw new Problem(422, "The two new passwords differ.");
  return password;
}

/** Logs in with a password that was just set. If that fails it gives undefined, and the user can log in by hand. */
export function logInAfterwards(directory: Fernbind, name: string, password: string): Promise<Login | undefined> {
  return directory.login(name, password).catch(() => undefined);
}

/** Ends every login of the user, and returns a new one for this client. */
export async function changePassword(
  { session, directory, credential }: Acting,
  change: PasswordChange,
): Promise<Login | undefined> {
  requireBoth(change);
  if (change.code)
    return asPasswordHolder(directory, credential.dn, proofOf(change), (bound) => changeAndLogIn(bound, change));
  await session.changePassword(change);
  return logInAfterwards(directory, credential.dn, change.newPassword);
}

/** For a user who can get no token until the password is changed. */
export async function changeExpiredPassword(
  directory: Fernbind,
  name: string,
  change: PasswordChange,
): Promise<Login | undefined> {
  requireBoth(change);
  const login = await asPasswordHolder(directory, name, proofOf(change), async (session) => {
    if ((await session.call("session", {})).machine) throw wrongPassword();
    // Asking for a token shows whether the account may log in here at all. The only refusal that lets the change go on
    // is that the password must be changed.
    const refusal: unknown = await session.requestToken().catch((error: unknown) => error);
    if (!needsPasswordChange(refusal) && refusal instanceof Error)
      throw isRefusedLogin(refusal) ? wrongPassword() : refusal;
    return changeAndLogIn(session, change);
  });
  return login ?? logInAfterwards(directory, name, change.newPassword);
}

const proofOf = ({ oldPassword, code }: PasswordChange): Proof => ({ password: oldPassword, code });

/** Changes the password and gets a token on the same connection, because a new bind would need another code. */
async function changeAndLogIn(session: Session, change: PasswordChange): Promise<Login | undefined> {
  await session.changePassword(change);
  return loginFrom(session).catch(() => undefined);
}

/** Runs `work` on a password bind, for what a token may not do. A wrong password does not end the user's login. */
export async function asPasswordHolder<Value>(
  directory: Fernbind,
  name: string,
  { password, code }: Proof,
  work: (session: Session) => Promise<Value>,
): Promise<Value> {
  let isBound = false;
  try {
    return await directory.withUserPassword(
      name,
      password,
      (session) => {
        isBound = true;
        return work(session);
      },
      { code },
    );
  } catch (error) {
    const demand = factorDemandOf(error);
    if (demand) throw new FactorProblem(demand, 403);
    if (!isBound && needsPasswordChange(error)) {
      throw new Problem(
        403,
        "This password has expired, and can no longer be changed here. Ask an admin for a reset link.",
      );
    }
    // 389-DS answers `invalidCredentials` to a wrong old password, too.
    throw (isBound ? hasCode(error, ResultCode.invalidCredentials) : isRefusedLogin(error)) ? wrongPassword() : error;
  }
}

/** A new login in place of the one in use, which is ended. */
export async function logInAgain({ directory, credential }: Acting, { password, code }: Proof): Promise<Login> {
  const login = await directory.login(credential.dn, password, { code }).catch((error: unknown) => {
    const demand = factorDemandOf(error);
    if (demand && !needsPasswordChange(error)) throw new FactorProblem(demand, 403);
    if (needsPasswordChange(error)) throw new Problem(403, "Your password has expired. Change it first.");
    throw isRefusedLogin(error) ? wrongPassword() : error;
  });
  await logOut(directory, [credential]);
  return login;
}

function wrongPassword(): Problem {
  return new Problem(403, "The password is wrong.", "wrong-password");
}

function requireBoth({ oldPassword, newPassword }: PasswordChange): void {
  if (!oldPassword || !newPassword) throw new Problem(422, "Give both the current password and the new one.");
}
