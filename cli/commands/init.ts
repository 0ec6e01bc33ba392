import { type Command, Option } from "commander";
import { dsePath } from "../../dse/config.js";
import { readSettings, SETTINGS, type Written } from "../../dse/settings.js";
import { initialise, seedIfEmpty } from "../../ldap-server/data-folder.js";
import { checked, folderOption } from "../options.js";
import { firstRootPassword, rootRows, SHOWN_ONCE } from "../root-password.js";
import { print, printTable } from "../terminal.js";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("set up a data folder, without a demo user")
    .addOption(folderOption())
    .addOption(
      new Option("--suffix <dn>", "the top of the directory (default: dc=example,dc=com)").env("FERNBIND_SUFFIX"),
    )
    .addHelpText("after", "\nThe root password is FERNBIND_ROOT_PASSWORD (or its _FILE form), or else random.")
    .action(async ({ dir, suffix }: { dir: string; suffix?: string }) => {
      const written: Written = suffix ? { suffixes: checked(SETTINGS.suffixes, [suffix], "--suffix") } : {};
      const root = firstRootPassword();
      await initialise(dir, written, root.password);
      print(`Wrote ${dsePath(dir)}.${root.isGenerated ? ` ${SHOWN_ONCE}` : ""}`);
      printTable(rootRows(readSettings(written).rootDn.text, root), "  ");
      await seedIfEmpty(dir);
      print(`Next: fernbind serve --dir ${dir}`);
    });
}
