import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Command } from "commander";
import { dsePath, readDse } from "../../dse/config.js";
import { readSettings, type Written } from "../../dse/settings.js";
import { isInitialised } from "../../ldap-server/folder-lock.js";
import { generatePassword } from "../../ldap-server/passwords/generate.js";
import { checkNewPassword } from "../../ldap-server/passwords/hasher.js";
import { folderOption, overrides, settingOption, suffixesOf, suffixOption } from "../options.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "../root-password.js";
import { newSecret, requiredSecret } from "../secrets.js";
import { CommandError, ExitCode, print, printTable, warn } from "../terminal.js";
import { firstUpstreamSettings, UPSTREAM_SETTINGS } from "../upstream.js";

const SUFFIX_HELP = "the top of the directory (default: dc=example,dc=com, or the dc parts of the upstream bind DN)";

export function defineInit(command: Command): void {
  command
    .addOption(folderOption())
    .addOption(suffixOption(SUFFIX_HELP))
    .addHelpText("after", "\nThe root password is FERNBIND_ROOT_PASSWORD (or its _FILE form), or else random.")
    .addHelpText("after", "The service account's comes from FERNBIND_UPSTREAM_PASSWORD (or _FILE) or a prompt.")
    .action(({ dir, suffix }: { dir: string; suffix?: string }) =>
      init(dir, suffix, overrides(command, UPSTREAM_SETTINGS)),
    );
  for (const key of UPSTREAM_SETTINGS) command.addOption(settingOption(key));
}

export function defineResetRootPassword(command: Command): void {
  command
    .addOption(folderOption())
    .addHelpText(
      "after",
      "\nIt comes from standard input, FERNBIND_PASSWORD (or _FILE) or a prompt; if empty, it is generated.",
    )
    .action(({ dir }: { dir: string }) => resetRoot(dir));
}

async function resetRoot(folder: string): Promise<void> {
  if (!isInitialised(folder))
    throw new CommandError(`${folder} is not a data folder; name one with --dir`, ExitCode.usage);
  const settings = readSettings(readDse(folder).written);
  const given = await newSecret("FERNBIND_PASSWORD", "The new root password (empty for a random one)");
  const password = given || generatePassword(Math.max(24, settings.minimumPasswordLength));
  checkNewPassword(Buffer.from(password), settings.minimumPasswordLength);
  (await import("../../ldap-server/data-folder.js")).resetRootPassword(folder, password);
  print(
    `The root password is reset, unless FERNBIND_ROOT_PASSWORD overrides it in the server.${given ? "" : ` ${SHOWN_ONCE}`}`,
  );
  printTable(rootRows(settings.rootDn.text, { password, isGenerated: !given }), "  ");
}

async function init(folder: string, suffix: string | undefined, given: Written): Promise<void> {
  const suffixes = suffixesOf(suffix);
  const upstreamCaFile = given.upstreamCaFile?.map((path) => resolve(path));
  if (upstreamCaFile?.some((path) => !existsSync(path)))
    throw new CommandError("--upstream-ca-file names no file", ExitCode.usage);
  const written = { suffixes, ...firstUpstreamSettings({ ...given, suffixes, upstreamCaFile }) };
  if (written.upstreamUrls) {
    written.upstreamPassword = [await requiredSecret("FERNBIND_UPSTREAM_PASSWORD", "The service account's password")];
  }
  const root = firstRootPassword();
  const { initialise, seedIfEmpty } = await import("../../ldap-server/data-folder.js");
  await initialise(folder, written, root.password);
  print(`Wrote ${dsePath(folder)}.${root.isGenerated ? ` ${SHOWN_ONCE}` : ""}`);
  printTable(rootRows(readSettings(written).rootDn.text, root), "  ");
  await seedIfEmpty(folder, warn);
  print(
    `Next: ${written.upstreamUrls ? `fernbind check --dir ${folder} --ldif --admin USER, apply what it prints, then ` : ""}fernbind serve --dir ${folder}`,
  );
}
