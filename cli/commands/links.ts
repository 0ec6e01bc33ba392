import type { Command } from "commander";
import { groupsToInvite } from "../../client/admin/groups.js";
import { teamOf } from "../../client/admin/team.js";
import { hostCommand, linkPath, localLinkWarning, sssdCommand } from "../../client/links.js";
import type { OwnInput } from "../../protocol/own-operations.js";
import { Fronts, withAdminOptions } from "../fronts.js";
import { jsonOption, overrides, parseDuration, repeatable, settingOption } from "../options.js";
import { print, printJson, warn } from "../terminal.js";

interface Options {
  lifetime?: number;
  json?: boolean;
  host?: boolean;
  sssd?: boolean;
  parent?: string;
  group?: string[];
}

function withLinkOptions(command: Command): Command {
  return withAdminOptions(command)
    .option("--lifetime <time>", "as in 30m, 2h or 7d, which is the most (default: 2h)", parseDuration)
    .addOption(settingOption("portalUrl", "The portal's address; by default what the front is set up with."))
    .addOption(jsonOption());
}

export function defineInvite(invite: Command): void {
  withLinkOptions(invite)
    .option("--group <name>", "a group that the newcomer joins (repeatable)", repeatable)
    .option("--parent <dn>", "where the entry goes (default: ou=people, or ou=hosts)")
    .option("--host", "for a host, which gets a generated password")
    .option("--sssd", "for a host, which gets its sssd.conf written")
    .action(({ host, sssd, parent }: Options, command: Command) =>
      mint(command, { kind: host || sssd ? "host" : "user", parent }),
    );
}

export function defineResetLink(resetLink: Command): void {
  withLinkOptions(resetLink).action((user: string, _options: object, command: Command) =>
    mint(command, { kind: "reset", user }),
  );
}

async function mint(command: Command, wanted: OwnInput<"mintLink">): Promise<void> {
  const { lifetime, json, sssd, group } = command.opts<Options>();
  const given = overrides(command, ["portalUrl"]).portalUrl?.[0]?.replace(/\/$/, "");
  const minted = await new Fronts(command).asAdmin(async (session) => {
    const groups = group && (await groupsToInvite(await teamOf(session), wanted.kind, group));
    return session.call("mintLink", { ...wanted, lifetime, groups });
  });
  const { kind, id, target, expiresAt } = minted;
  const url = (given ?? minted.portalUrl) + linkPath(minted);
  const onHost = kind === "host" ? (sssd ? sssdCommand : hostCommand)(url) : undefined;
  const warning = localLinkWarning(url);
  if (warning) warn(warning);
  if (json) return printJson({ kind, id, target, expiresAt, url, command: onHost });
  if (onHost && !sssd) warn("with --sssd, the command also writes a working sssd.conf");
  warn(
    `for ${target}; it works once, until ${expiresAt}${onHost ? `. Run this on the host${sssd ? " as root" : ""}:` : ""}`,
  );
  print(onHost ?? url);
}
