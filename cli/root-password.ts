import { SETTINGS } from "../dse/settings.js";
import { generatePassword } from "../ldap-server/passwords/generate.js";
import { checkNewPassword } from "../ldap-server/passwords/hasher.js";
import { messageOf } from "../protocol/result.js";
import { secretFromEnvironment } from "./secrets.js";
import { CommandError, ExitCode } from "./terminal.js";

export const SHOWN_ONCE = "Keep what follows: it is shown only this once.";

/** The root password for a new data folder: the one in the environment, or else a random one to be shown. */
export function firstRootPassword(): { password: string; isGenerated: boolean } {
  const given = secretFromEnvironment("FERNBIND_ROOT_PASSWORD");
  try {
    if (given !== undefined) checkNewPassword(Buffer.from(given), SETTINGS.minimumPasswordLength.read([]));
  } catch (error) {
    throw new CommandError(`FERNBIND_ROOT_PASSWORD: ${messageOf(error)}`, ExitCode.usage);
  }
  return { password: given ?? generatePassword(), isGenerated: given === undefined };
}

export function rootRows(rootDn: string, { password, isGenerated }: ReturnType<typeof firstRootPassword>): string[][] {
  return [
    ["Root DN", rootDn],
    ["Root password", isGenerated ? password : "(the one that you gave)"],
  ];
}
