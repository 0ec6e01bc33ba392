/** Setting up a second factor. It needs the password and not a login, as some users cannot log in until they enrol. */
import { loginIn } from "../../client/fernbind.js";
import type { Fernbind, Login, Session } from "../../client/index.js";
import type { OwnResponse } from "../../protocol/own-operations.js";
import { FactorProblem, Problem } from "../http/problem.js";
import { asPasswordHolder } from "./password.js";

export type Enrolment = OwnResponse<"beginFactor">;
export type Enroller = { readonly name: string; readonly password: string } | { readonly challenge: string };

async function asEnroller<Value>(
  directory: Fernbind,
  who: Enroller,
  work: (session: Session, challenge?: string) => Promise<Value>,
): Promise<Value> {
  if ("challenge" in who) return directory.anonymously((session) => work(session, who.challenge));
  try {
    return await asPasswordHolder(directory, who.name, { password: who.password }, work);
  } catch (error) {
    if (!(error instanceof FactorProblem)) throw error;
    const { need, challenge } = error.demand;
    if (need !== "enrolment" || challenge === undefined)
      throw new Problem(409, "You have a second factor already. Remove that first.");
    return asEnroller(directory, { challenge }, work);
  }
}

export function beginFactor(directory: Fernbind, who: Enroller): Promise<Enrolment> {
  return asEnroller(directory, who, (session, challenge) => session.call("beginFactor", { challenge }));
}

/** There is no login if the password must be changed first. */
export async function confirmFactor(
  directory: Fernbind,
  who: Enroller,
  code: string,
): Promise<{ recoveryCodes: string[]; login?: Login }> {
  const askedAt = Date.now();
  const { recoveryCodes, login } = await asEnroller(directory, who, (session, challenge) =>
    session.call("confirmFactor", { challenge, code }),
  );
  return { recoveryCodes, login: login && loginIn(login, askedAt) };
}
