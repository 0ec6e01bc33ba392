/** Asking for the second factor's code, once a front has said that it needs one. */
import { factorDemandOf } from "../client/index.js";
import { requiredSecret, secretFromEnvironment } from "./secrets.js";
import { CommandError } from "./terminal.js";

const PROBLEMS = {
  code: "the code is wrong or has been used; wait for the next one",
  enrolment: "this account must set up a second factor first, by logging in to the portal",
  patience: "there have been too many wrong codes; try again later, or use a recovery code",
};

/** Runs `bind`, and again with a code if that is all that it lacked. */
export async function withCode<Value>(
  bind: (code?: string) => Promise<Value>,
  given = secretFromEnvironment("FERNBIND_CODE"),
): Promise<Value> {
  try {
    return await bind(given);
  } catch (error) {
    const demand = factorDemandOf(error);
    if (demand === undefined) throw error;
    if (demand.need !== "code" || given !== undefined) throw new CommandError(PROBLEMS[demand.need]);
    return withCode(bind, await requiredSecret("FERNBIND_CODE", "Code"));
  }
}
