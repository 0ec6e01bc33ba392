/** What `serve` does to a data folder before the front opens it. */
import { readDse } from "../dse/config.js";
import { readSettings, type Written } from "../dse/settings.js";
import { initialise, seedIfEmpty, setFirstRootPassword } from "../ldap-server/data-folder.js";
import { DEMO_USER } from "../ldap-server/directory/embedded/seed.js";
import { isInitialised } from "../ldap-server/folder-lock.js";
import { generatePassword } from "../ldap-server/passwords/generate.js";
import { Dn } from "../protocol/dn.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "./root-password.js";
import { CommandError, ExitCode, print, printTable, warn } from "./terminal.js";
import { firstUpstreamSettings } from "./upstream.js";

/** Makes whatever the folder lacks. Passwords are shown before any port is opened, as that can fail. */
export async function setUp(folder: string, given: Written, suffixes: string[] | undefined): Promise<void> {
  if (suffixes && isInitialised(folder)) requireSuffix(folder, suffixes.join());
  const rows: string[][] = [];
  if (!isInitialised(folder) || !readDse(folder).written.rootPassword?.length) {
    const root = firstRootPassword();
    await (isInitialised(folder)
      ? setFirstRootPassword(folder, root.password)
      : initialise(folder, { suffixes, ...firstUpstreamSettings({ ...given, suffixes }) }, root.password));
    rows.push(...rootRows(readSettings(readDse(folder).written).rootDn.text, root));
  }
  try {
    const demoPassword = generatePassword(16);
    if (!given.upstreamUrls && (await seedIfEmpty(folder, warn, demoPassword)))
      rows.push(["Demo user", DEMO_USER], ["Demo password", demoPassword]);
  } finally {
    if (rows.length > 0) {
      print(`Welcome to Fernbind. ${SHOWN_ONCE}`);
      printTable(rows, "  ");
      print("");
    }
  }
}

function requireSuffix(folder: string, wanted: string): void {
  const { suffixes } = readSettings(readDse(folder).written);
  if (suffixes.some((suffix) => suffix.equals(Dn.parse(wanted)))) return;
  const cure = "a suffix cannot be changed later, so give a new folder with --dir";
  throw new CommandError(`${folder} holds ${suffixes.join(" and ")}, not ${wanted}; ${cure}`, ExitCode.usage);
}
