import type { Command } from "commander";
import { type Change, hasCode, ResultCode } from "../../client/index.js";
import { CONFIG_DN } from "../../dse/places.js";
import { planRotation, type Ring, ringOf, writtenRing } from "../../dse/rotation.js";
import { ALL_SETTINGS, readSettings, SETTINGS } from "../../dse/settings.js";
import { isoTime } from "../../protocol/own-operations.js";
import { adminCommand, Fronts } from "../fronts.js";
import { jsonOption } from "../options.js";
import { CommandError, ExitCode, print, printJson, printTable, warn } from "../terminal.js";
import { readConfig } from "./config.js";

export function defineKeys(keys: Command): void {
  adminCommand(keys, "list", "show each front's keys by fingerprint; exit code 1 if the fronts differ")
    .addOption(jsonOption())
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const fronts = new Fronts(command);
      const listings = (await readRings(fronts)).map(listing);
      const signature = (index: number): string =>
        String(listings[index]?.map((key) => key.role + key.fingerprint).sort());
      const report = fronts.urls.map((url, index) => ({
        url,
        differs: signature(index) !== signature(0),
        keys: listings[index] ?? [],
      }));
      if (json) printJson(report);
      for (const { url, differs, keys: listed } of json ? [] : report) {
        print(differs ? `${url} differs from ${fronts.urls[0]}; "fernbind keys rotate" mends that` : url);
        printTable(
          listed.map(({ role, fingerprint, until }) => [role, fingerprint, until ? `until ${until}` : ""]),
          "  ",
        );
      }
      if (report.some(({ differs }) => differs)) process.exitCode = ExitCode.failed;
    });

  adminCommand(keys, "rotate", "promote the staged key on every front given, without logging anyone out")
    .addHelpText(
      "after",
      "\nName every front. After an interruption, or to bring a new front up to date, run it again.",
    )
    .action((_options: object, command: Command) => rotate(new Fronts(command)));
}

export async function rotate(fronts: Fronts): Promise<void> {
  const rings = await readRings(fronts);
  const { steps, isResumed, overtaken } = planRotation(rings, Date.now());
  for (const front of overtaken) warn(`${fronts.urls[front]} missed an emergency stop, so its tokens end now`);
  for (const { front, ring } of steps) {
    const changes = [...stillHas(rings[front] ?? ring), ...replacements(ring)];
    await fronts
      .asAdmin((session) => session.modify(CONFIG_DN.text, changes), fronts.urls[front])
      .catch((error: unknown) => {
        if (!hasCode(error, ResultCode.noSuchAttribute)) throw error;
        throw new CommandError(`the keys of ${fronts.urls[front]} changed meanwhile; run this again`);
      });
    rings[front] = ring;
  }
  const done = isResumed ? "Finished an interrupted rotation" : "Rotated the keys";
  print(`${done} on ${fronts.urls.join(", ")}. The primary key is now ${rings[0]?.primary.fingerprint}.`);
}

/**
 * A change that fails unless the front still has this ring, because deleting a value that is gone is an error. It keeps
 * a step from undoing an emergency stop or another admin's rotation.
 */
function stillHas(ring: Ring): Change[] {
  return [{ operation: "delete", name: SETTINGS.ringMark.name, values: writtenRing(ring).ringMark }];
}

function replacements(ring: Ring): Change[] {
  const written = writtenRing(ring);
  return ALL_SETTINGS.flatMap(([key, { name }]) =>
    written[key] ? { operation: "replace", name, values: written[key] } : [],
  );
}

async function readRings(fronts: Fronts): Promise<Ring[]> {
  const rings: Ring[] = [];
  for (const url of fronts.urls) rings.push(ringOf(readSettings(await fronts.asAdmin(readConfig, url))));
  return rings;
}

function listing(ring: Ring): { role: string; fingerprint: string; until?: string }[] {
  const live = (role: string, keys: Ring["retired"]): ReturnType<typeof listing> =>
    keys.flatMap(({ key, until }) =>
      until > Date.now() ? { role, fingerprint: key.fingerprint, until: isoTime(until) } : [],
    );
  return [
    { role: "staged", fingerprint: ring.staged.fingerprint },
    { role: "primary", fingerprint: ring.primary.fingerprint },
    ...live("retired", ring.retired),
    ...live("links-only", ring.retiredLinkKeys),
  ];
}
