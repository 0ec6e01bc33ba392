import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { closeSync, createWriteStream, existsSync, openSync, realpathSync, statSync } from "node:fs";
import { sep } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { writeFileAtomically } from "../../dse/atomic-file.js";
import { dsePath } from "../../dse/config.js";
import { readSettings } from "../../dse/settings.js";
import type { ImportReport } from "../../ldap-server/directory/embedded/import.js";
import { isInitialised, sharesIdWithServer } from "../../ldap-server/folder-lock.js";
import { folderOption } from "../options.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "../root-password.js";
import { CommandError, ExitCode, print, printTable, warn } from "../terminal.js";

const REVIVAL_WARNING =
  "if this is a backup, whatever was revoked, locked or changed since it was made works again. To end all tokens, " +
  'app passwords and links, start the server and run "fernbind token revoke --all"';

export function defineImport(command: Command): void {
  command
    .addOption(folderOption())
    .option("--encoding <name>", "the file's code page, such as windows-1252, if it is not UTF-8 or UTF-16")
    .action(importLdif);
}

export function defineExport(command: Command): void {
  command
    .addOption(folderOption())
    .option("--openldap", "write groups and locks as OpenLDAP's stock schema has them; that is no longer a backup")
    .action(async (file: string | undefined, { dir, openldap }: { dir: string; openldap?: boolean }) => {
      if (sharesIdWithServer(dir)) return runAsChild();
      const { exportFolder } = await import("../../ldap-server/data-folder.js");
      await exportFolder(dir, (chunks) => writeBackup(chunks, file, dir), openldap);
    });
}

/** Runs the same command in a child process, for when this one has the server's process ID, which confuses LMDB. */
function runAsChild(): void {
  const { status } = spawnSync(process.execPath, [...process.execArgv, ...process.argv.slice(1)], { stdio: "inherit" });
  process.exitCode = status ?? ExitCode.failed;
}

async function writeBackup(chunks: Iterable<string>, file: string | undefined, folder: string): Promise<void> {
  if (file === undefined || file === "-") return pipeline(chunks, process.stdout, { end: false });
  // A pipe or a device is written to; only a plain file is replaced.
  if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) return pipeline(chunks, createWriteStream(file));
  const isInFolder = existsSync(file) && realpathSync(file).startsWith(realpathSync(folder) + sep);
  if (isInFolder && (!file.endsWith(".ldif") || realpathSync(file) === realpathSync(dsePath(folder)))) {
    throw new CommandError(`${file} is one of the data folder's own files`, ExitCode.usage);
  }
  writeFileAtomically(file, chunks, { temporarySuffix: `.${randomUUID()}` });
}

async function importLdif(paths: string[], { dir, encoding }: { dir: string; encoding?: string }): Promise<void> {
  const { importFiles } = await import("../../ldap-server/data-folder.js");
  const { ImportError } = await import("../../ldap-server/directory/embedded/import-parents.js");
  const root = isInitialised(dir) ? undefined : firstRootPassword();
  const files = paths.map((name) => ({ name, descriptor: openSync(name === "-" ? "/dev/stdin" : name, "r") }));
  try {
    const report = await importFiles(dir, files, {
      encoding,
      rootPassword: root?.password ?? "",
      onProgress: progress(),
      tell: warn,
    });
    print(`Imported ${report.entries} entries into ${dir}.`);
    explain(report, files.length > 1);
    if (root === undefined) return;
    if (root.isGenerated) print(SHOWN_ONCE);
    printTable(
      [...report.suffixes.map((dn) => ["Suffix", dn.text]), ...rootRows(readSettings({}).rootDn.text, root)],
      "  ",
    );
  } catch (error) {
    if (error instanceof ImportError) throw new CommandError(`${error.message}. Nothing was imported.`);
    throw error;
  } finally {
    for (const { descriptor } of files) closeSync(descriptor);
  }
}

function explain({ supplied, dropped, accounts, keepsIds }: ImportReport, namesFiles: boolean): void {
  for (const dn of supplied) warn(`added ${dn.text}, which was missing`);
  if (dropped > 0) warn(`left out the ${dropped} entries of cn=compat, which is FreeIPA's copy of its users`);
  if (accounts.length > 0) warn(`these accounts need a look (${accounts.length} in all):`);
  for (const { dn, file, line, problem } of accounts)
    warn(`${namesFiles ? `${file}, ` : ""}line ${line}: ${dn} ${problem}`);
  if (keepsIds) warn(REVIVAL_WARNING);
}

function progress(): (entries: number) => void {
  let shownAt = Date.now();
  return (entries) => {
    if (Date.now() - shownAt < 1000) return;
    shownAt = Date.now();
    warn(`${entries} entries so far`);
  };
}
