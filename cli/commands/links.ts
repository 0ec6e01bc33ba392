import type { Command } from "commander";
import { hostCommand, linkPath } from "../../client/links.js";
import type { OwnInput } from "../../protocol/own-operations.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption, overrides, parseDuration, settingOption } from "../options.js";
import { print, printJson, warn } from "../terminal.js";

export function addLinks(program: Command): void {
  const linkCommand = (usage: string, description: string): Command =>
    adminCommand(program, usage, description)
      .option("--lifetime <time>", "as in 30m, 2h or 7d, which is the most (default: 2h)", parseDuration)
      .addOption(settingOption("portalUrl", "The portal's address; by default what the front is set up with."))
      .addOption(jsonOption());

  linkCommand("invite", "print a one-time link with which a person, or a host, creates its own entry")
    .option("--parent <dn>", "where the entry goes (default: ou=people, or ou=hosts)")
    .option("--host", "for a host, which gets a generated password")
    .action(({ host, parent }: { host?: boolean; parent?: string }, command: Command) =>
      mint(command, { kind: host ? "host" : "user", parent }),
    );

  linkCommand("reset-link <user>", "print a one-time link with which a user sets a new password").action(
    (user: string, _options: object, command: Command) => mint(command, { kind: "reset", user }),
  );
}

async function mint(command: Command, wanted: OwnInput<"mintLink">): Promise<void> {
  const { lifetime, json } = command.opts<{ lifetime?: number; json?: boolean }>();
  const given = overrides(command, ["portalUrl"]).portalUrl?.[0]?.replace(/\/$/, "");
  const minted = await new Fronts(command).asAdmin((session) => session.call("mintLink", { ...wanted, lifetime }));
  const { kind, id, target, expiresAt } = minted;
  const url = (given ?? minted.portalUrl) + linkPath(minted);
  if (json)
    return printJson({ kind, id, target, expiresAt, url, command: kind === "host" ? hostCommand(url) : undefined });
  warn(`for ${target}; it works once, until ${expiresAt}${kind === "host" ? ". Run this on the host:" : ""}`);
  print(kind === "host" ? hostCommand(url) : url);
}
