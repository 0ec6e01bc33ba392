/** The passwords that guessers try first: the list of zxcvbn-ts, which is loaded when a password is first set. */
let common: Promise<Set<string>> | undefined;

export async function isCommonPassword(password: Buffer): Promise<boolean> {
  common ??= import("@zxcvbn-ts/language-common").then(({ dictionary }) => new Set(dictionary["passwords-common"]));
  return (await common).has(password.toString().toLowerCase());
}
