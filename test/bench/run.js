// npm run bench [-- --only PART,PART] [--rounds N] [--seconds N]
// Needs root, cc, and Debian's 389-ds-base, slapd, ldap-utils and wrk. docs/performance.md explains each row.
import { availableParallelism, cpus } from "node:os";
import { findProgram, lacks } from "../support/needs.js";
import { cleanUp } from "../support/system.js";
import { large } from "./large.js";
import { only, rounds, seconds } from "./report.js";
import { small } from "./small.js";

const PARTS = { ...small, ...large };

if (lacks("389-ds-base", "slapd", "ldap-utils") || !findProgram("wrk") || !findProgram("cc")) {
  throw new Error("the benchmark needs root, cc, and Debian's 389-ds-base, slapd, ldap-utils and wrk");
}
const parts = only?.split(",") ?? Object.keys(PARTS);
if (!parts.every((part) => part in PARTS)) throw new Error(`the parts are ${Object.keys(PARTS).join(", ")}`);
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => cleanUp().then(() => process.exit(130)));
console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}; medians of ${rounds} rounds of ${seconds} s\n`,
);
console.log("| Work | Fernbind | Peer | Ratio | Target |\n| --- | --- | --- | --- | --- |");
// Each part's servers are stopped before the next begins, so that they take nothing from it.
for (const part of parts) await PARTS[part]().finally(cleanUp);
