import { resolve } from "node:path";
import type { Command } from "commander";
import { readDse } from "../../dse/config.js";
import { ALL_SETTINGS, isUpstreamMode, readSettings, type Written } from "../../dse/settings.js";
import { checkUpstream, type Finding } from "../../ldap-server/directory/upstream/check.js";
import { isInitialised } from "../../ldap-server/folder-lock.js";
import { reasonOf } from "../../protocol/result.js";
import { clientCommand, Fronts } from "../fronts.js";
import { jsonOption, overrides } from "../options.js";
import { CommandError, ExitCode, print, printJson } from "../terminal.js";
import { UPSTREAM_SETTINGS, upstreamPasswordFromEnvironment } from "../upstream.js";

type Report = { subject: string; findings: Finding[] }[];

export function addCheck(program: Command): void {
  clientCommand(
    program,
    "check",
    "test a data folder's upstreams, and any front named, and print the LDIF that mends each fault",
  )
    .option("--links", "also try the opt-in rights for one-time links, which adds a user and deletes it again")
    .addOption(jsonOption())
    .action(async ({ dir, json }: { dir: string; json?: boolean }, command: Command) => {
      const namesFronts = overrides(command, ["ldapUrls"]).ldapUrls !== undefined;
      if (!isInitialised(dir) && !namesFronts)
        throw new CommandError(`${dir} is not a data folder; name one with --dir`);
      const report = [
        ...(isInitialised(dir) ? await checkFolder(dir, command) : []),
        ...(namesFronts ? await checkFronts(command) : []),
      ];
      if (json) printJson(report);
      else printReport(report);
      if (report.some(({ findings }) => findings.some(({ status }) => status === "failed")))
        process.exitCode = ExitCode.failed;
    });
}

async function checkFolder(folder: string, command: Command): Promise<Report> {
  const { written } = readDse(folder);
  const settings = readSettings({
    ...written,
    ...overrides(command, UPSTREAM_SETTINGS),
    ...upstreamPasswordFromEnvironment(),
  });
  const detail = isUpstreamMode(settings) ? "dse.ldif is valid" : "dse.ldif is valid; the directory is embedded";
  const report: Report = [
    { subject: folder, findings: [{ check: "settings", status: "ok", detail }, ...recommendations(written)] },
  ];
  const links = command.getOptionValue("links") === true;
  const caFile = settings.upstreamCaFile && resolve(folder, settings.upstreamCaFile);
  for (const url of settings.upstreamUrls)
    report.push({ subject: url, findings: await checkUpstream(url, settings, { caFile, links }) });
  return report;
}

/** A setting that the admin has written, to whatever value, is their choice. */
function recommendations(written: Written): Finding[] {
  return ALL_SETTINGS.flatMap(([key, { name, forNewFolders: better, defaults, multiple }]) => {
    if (better === undefined || written[key]?.length) return [];
    const values = better.values.filter((value) => !defaults.includes(value)).join(" ");
    const detail = `${better.reason}; new folders have what "fernbind config ${multiple ? "add" : "set"} ${name} ${values}" sets`;
    return [{ check: "recommended", status: "warning", detail }];
  });
}

function checkFronts(command: Command): Promise<Report> {
  const fronts = new Fronts(command);
  const checks = fronts.urls.map(async (url) => {
    const finding = await fronts
      .client(url)
      .anonymously((session) => session.read("", ["1.1"]))
      .then(
        () => ({ status: "ok", detail: "it answers, and so does its directory" }) as const,
        (error: unknown) => ({ status: "failed", detail: reasonOf(error) }) as const,
      );
    return { subject: url, findings: [{ check: "front", ...finding }] };
  });
  return Promise.all(checks);
}

/** Everything but the remedies is a comment, so the whole output is LDIF. */
function printReport(report: Report): void {
  for (const { subject, findings } of report) {
    print(`# ${subject}`);
    for (const { check, status, detail, ldif } of findings) {
      print(
        `#   ${(status === "ok" || status === "skipped" ? status : status.toUpperCase()).padEnd(7)}  ${check}: ${detail.replaceAll("\n", " ")}`,
      );
      if (ldif !== undefined) print("", ldif, "");
    }
  }
}
