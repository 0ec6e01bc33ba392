/** The passwords that guessers try first: the list of zxcvbn-ts, which is loaded when a password is first set. */
import { onFirstUse } from "../../protocol/first-use.js";

const common = onFirstUse(
  async () => new Set((await import("@zxcvbn-ts/language-common")).dictionary["passwords-common"]),
);

export async function isCommonPassword(password: Buffer): Promise<boolean> {
  return (await common()).has(password.toString().toLowerCase());
}
