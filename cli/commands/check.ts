import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { readDse } from "../../dse/config.js";
import { ALL_SETTINGS, isUpstreamMode, readSettings, type Written } from "../../dse/settings.js";
import type { Finding } from "../../ldap-server/directory/upstream/check/check.js";
import { isInitialised } from "../../ldap-server/folder-lock.js";
import { reasonOf } from "../../protocol/result.js";
import { Fronts, withFrontOptions } from "../fronts.js";
import { jsonOption, overrides } from "../options.js";
import { CommandError, ExitCode, print, printJson, warn } from "../terminal.js";
import { UPSTREAM_SETTINGS, upstreamPasswordFromEnvironment } from "../upstream.js";

type Report = { subject: string; findings: Finding[]; ldif?: string }[];

interface Options {
  dir: string;
  json?: boolean;
  ldif?: boolean;
  links?: boolean;
  admin?: string;
  minimal?: boolean;
}

export function defineCheck(check: Command): void {
  withFrontOptions(check)
    .option("--ldif", "print only the LDIF that gives an upstream all that it lacks, in order, for ldapmodify")
    .option("--admin <user>", "a username or DN that should be in the admin group")
    .addOption(
      new Option("--minimal", "leave out what only the portal, admins, links and speed need").conflicts([
        "admin",
        "links",
      ]),
    )
    .option("--links", "try one-time links for real, which adds a user and deletes it again")
    .addOption(jsonOption().conflicts("ldif"))
    .action(async ({ dir, json, ldif }: Options, command: Command) => {
      const namesFronts = overrides(command, ["ldapUrls"]).ldapUrls !== undefined;
      if (!isInitialised(dir) && !namesFronts)
        throw new CommandError(`${dir} is not a data folder; name one with --dir`);
      const report = [
        ...(isInitialised(dir) ? await checkFolder(dir, command) : []),
        ...(namesFronts ? await checkFronts(command) : []),
      ];
      if (ldif) return printLdif(report);
      if (json) printJson(report.map(({ subject, findings }) => ({ subject, findings })));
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
  const { links, admin, minimal } = command.opts<Options>();
  const { checkUpstream } = await import("../../ldap-server/directory/upstream/check/check.js");
  const caFile = settings.upstreamCaFile && resolve(folder, settings.upstreamCaFile);
  for (const url of settings.upstreamUrls)
    report.push({ subject: url, ...(await checkUpstream(url, settings, { caFile, links, admin, minimal })) });
  return report;
}

/** Recommends what new folders get. A setting that the admin has written, to whatever value, is left alone. */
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
      .ping()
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
  if (report.some(({ ldif }) => ldif))
    print('# "fernbind check --ldif" prints all that is missing as one file, in the right order.');
}

/** Each server has a configuration of its own, so the file is for the first that lacks anything. */
function printLdif(report: Report): void {
  const [first, ...others] = report.filter(({ ldif }) => ldif);
  if (first?.ldif) process.stdout.write(first.ldif);
  for (const { subject } of others)
    warn(`${subject} lacks something too; apply this file first, and then run the command again`);
  for (const { subject, findings } of report) {
    for (const { check, status, detail } of findings.filter(
      (finding) => !finding.ldif && finding.check !== "service bind",
    )) {
      if (status === "failed" || status === "warning") warn(`${subject}: ${check}: ${detail}`);
      if (status === "failed") process.exitCode = ExitCode.failed;
    }
  }
  if (first === undefined && !process.exitCode) warn("there is nothing to apply");
}
