import { type Command, Option } from "commander";
import { folderOption, overrides, SERVE_SETTINGS, settingOption, suffixOption } from "../options.js";
import type { Options } from "../serving.js";

export function addServe(program: Command): void {
  const command = program
    .command("serve")
    .description("run the LDAP front and the portal; the first start sets up the data folder")
    .addOption(folderOption())
    .addOption(suffixOption("the top of the directory, which the first start sets for good"))
    .addOption(new Option("--only <part>", "run one of the two").choices(["ldap", "portal"]).env("FERNBIND_ONLY"))
    .addHelpText("after", "\nSIGHUP rereads dse.ldif and the certificate, and reopens the audit log.")
    .action(async (options: Options) =>
      (await import("../serving.js")).serve(options, overrides(command, SERVE_SETTINGS)),
    );
  for (const key of SERVE_SETTINGS) command.addOption(settingOption(key));
}
