import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { dsePath } from "../../dse/config.js";
import { readSettings, SETTINGS, type Written } from "../../dse/settings.js";
import { initialise, seedIfEmpty } from "../../ldap-server/data-folder.js";
import { checked, folderOption, overrides, settingOption } from "../options.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "../root-password.js";
import { requiredSecret } from "../secrets.js";
import { CommandError, ExitCode, print, printTable } from "../terminal.js";
import { firstUpstreamSettings, UPSTREAM_SETTINGS } from "../upstream.js";

const SUFFIX_HELP = "the top of the directory (default: dc=example,dc=com, or the dc parts of the upstream bind DN)";

export function addInit(program: Command): void {
  const command = program
    .command("init")
    .description("set up a data folder, on an embedded directory without a demo user or in front of an upstream")
    .addOption(folderOption())
    .addOption(new Option("--suffix <dn>", SUFFIX_HELP).env("FERNBIND_SUFFIX"))
    .addHelpText("after", "\nThe root password is FERNBIND_ROOT_PASSWORD (or its _FILE form), or else random.")
    .addHelpText("after", "The service account's comes from FERNBIND_UPSTREAM_PASSWORD (or _FILE) or a prompt.")
    .action(({ dir, suffix }: { dir: string; suffix?: string }) =>
      init(dir, suffix, overrides(command, UPSTREAM_SETTINGS)),
    );
  for (const key of UPSTREAM_SETTINGS) command.addOption(settingOption(key));
}

async function init(folder: string, suffix: string | undefined, given: Written): Promise<void> {
  const suffixes = suffix === undefined ? undefined : checked(SETTINGS.suffixes, [suffix], "--suffix");
  const upstreamCaFile = given.upstreamCaFile?.map((path) => resolve(path));
  if (upstreamCaFile?.some((path) => !existsSync(path)))
    throw new CommandError("--upstream-ca-file names no file", ExitCode.usage);
  const written = { suffixes, ...firstUpstreamSettings({ ...given, suffixes, upstreamCaFile }) };
  if (written.upstreamUrls) {
    written.upstreamPassword = [await requiredSecret("FERNBIND_UPSTREAM_PASSWORD", "The service account's password")];
  }
  const root = firstRootPassword();
  await initialise(folder, written, root.password);
  print(`Wrote ${dsePath(folder)}.${root.isGenerated ? ` ${SHOWN_ONCE}` : ""}`);
  printTable(rootRows(readSettings(written).rootDn.text, root), "  ");
  await seedIfEmpty(folder);
  print(`Next: ${written.upstreamUrls ? `fernbind check --dir ${folder}, then ` : ""}fernbind serve --dir ${folder}`);
}
