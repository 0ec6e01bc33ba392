// Version 0.1, built from this repository's history.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { lacks } from "./needs.js";
import { mustRun, PROJECT, run, temporaryFolder } from "./system.js";

const RELEASED = "04a39e8";
export const hasHistory =
  !lacks("git") && (await run("git", ["cat-file", "-e", RELEASED], { cwd: PROJECT })).code === 0;

/** Resolves to the path of its command. */
export async function buildReleased() {
  const source = temporaryFolder();
  await mustRun("sh", ["-c", `git archive ${RELEASED} | tar x -C ${source}`], { cwd: PROJECT });
  symlinkSync(join(PROJECT, "node_modules"), join(source, "node_modules"));
  await mustRun(process.execPath, ["scripts/build.js"], { cwd: source });
  return join(source, "dist/cli/main.js");
}
