import type { Command } from "commander";
import type { Change } from "../../client/index.js";
import { Key } from "../../dse/keys.js";
import { CONFIG_DN } from "../../dse/places.js";
import { formatService, type Service, service as serviceType, SERVICE_NAME } from "../../dse/services.js";
import { SETTINGS } from "../../dse/settings.js";
import { webUrl } from "../../dse/value-types.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { CommandError, ExitCode, print, printJson, printTable, warn } from "../terminal.js";
import { readConfig } from "./config.js";

export function defineService(service: Command): void {
  adminCommand(
    service,
    "add <name> <nodes...>",
    "register a service with its node URLs, and print its master secret",
  ).action(async (name: string, nodes: string[], _options: object, command: Command) => {
    if (!SERVICE_NAME.test(name))
      throw new CommandError("a name has a to z, digits, dots, hyphens and underscores", ExitCode.usage);
    const added = { name, secret: new Key(), nodes: checkedNodes(nodes) };
    await change(command, name, (current) => {
      if (current) throw new CommandError(`${name} exists already; "service nodes" copies it to a front that lacks it`);
      return added;
    });
    print(added.secret.reveal());
  });

  adminCommand(service, "nodes <name> <nodes...>", "replace a service's node URLs").action(
    async (name: string, nodes: string[], _options: object, command: Command) => {
      await change(command, name, (current) => ({ ...existing(current, name), nodes: checkedNodes(nodes) }));
      print(`${name} has ${nodes.length} nodes.`);
    },
  );

  adminCommand(
    service,
    "rotate <name>",
    "print the next master secret, for the nodes to accept beside the old one",
  ).action(async (name: string, _options: object, command: Command) => {
    const changed = await change(command, name, (current) => ({
      ...existing(current, name),
      nextSecret: current?.nextSecret ?? new Key(),
    }));
    warn(`give this to every node, and then run "fernbind service promote ${name}"`);
    print(changed?.nextSecret?.reveal() ?? "");
  });

  adminCommand(service, "promote <name>", "start signing with the next master secret").action(
    async (name: string, _options: object, command: Command) => {
      await change(command, name, (current) => {
        const { nextSecret, nodes } = existing(current, name);
        if (nextSecret === undefined) throw new CommandError(`run "fernbind service rotate ${name}" first`);
        return { name, nodes, secret: nextSecret };
      });
      print("Done. In 30 minutes the nodes can drop the old secret.");
    },
  );

  adminCommand(service, "remove <name>", "issue no more tokens for a service").action(
    async (name: string, _options: object, command: Command) => {
      await change(command, name, (current) => void existing(current, name));
      print(`Removed ${name}.`);
    },
  );

  adminCommand(service, "list", "list the services, with the fingerprints of their secrets")
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const all = SETTINGS.services.read((await new Fronts(command).asAdmin(readConfig)).services ?? []);
      const rows = all.map(({ name, secret, nextSecret, nodes }) => ({
        name,
        secret: secret.fingerprint,
        nextSecret: nextSecret?.fingerprint,
        nodes,
      }));
      if (json) return printJson(rows);
      printTable([
        ["NAME", "SECRET", "NEXT", "NODES"],
        ...rows.map((row) => [row.name, row.secret, row.nextSecret ?? "", row.nodes.join(" ")]),
      ]);
    });
}

/** Edits a signed service as one front has it, and writes the result to every front. Undefined removes it. */
async function change(
  command: Command,
  name: string,
  edit: (current: Service | undefined) => Service | undefined,
): Promise<Service | undefined> {
  const fronts = new Fronts(command);
  const held: string[][] = [];
  for (const url of fronts.urls) {
    held.push((await fronts.asAdmin(readConfig, url)).services?.filter((text) => text.startsWith(`${name} `)) ?? []);
  }
  // A version in mid-rotation is preferred, so that an interrupted command can be run again.
  const versions = held.flat().map(serviceType.parse);
  const edited = edit(versions.find((version) => version?.nextSecret) ?? versions[0]);
  for (const [index, url] of fronts.urls.entries()) {
    const changes: Change[] = [];
    if (held[index]?.length) changes.push({ operation: "delete", name: SETTINGS.services.name, values: held[index] });
    if (edited) changes.push({ operation: "add", name: SETTINGS.services.name, values: formatService(edited) });
    await fronts.asAdmin((session) => session.modify(CONFIG_DN.text, changes), url);
  }
  return edited;
}

function existing(current: Service | undefined, name: string): Service {
  if (current === undefined) throw new CommandError(`there is no service ${name}`);
  return current;
}

function checkedNodes(nodes: string[]): string[] {
  if (!nodes.every((node) => webUrl.parse(node)))
    throw new CommandError(`a node must be ${webUrl.allowed}`, ExitCode.usage);
  return [...new Set(nodes)];
}
