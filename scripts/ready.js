// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
// With --installed it only builds: npm runs it so from within an install, and again for `npx fernbind`.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command) {
  if (spawnSync(command, { shell: true, stdio: "inherit" }).status !== 0) process.exit(1);
}

const isInstalled =
  changed("node_modules/.package-lock.json") >= changed("package-lock.json") && changed("node_modules/typescript");
if (!isInstalled && !process.argv.includes("--installed")) run("npm ci --include=dev --ignore-scripts");

const folders = JSON.parse(readFileSync("tsconfig.json", "utf8")).include;
const sources = folders.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)));
if (sources.some((path) => changed(path) > changed("dist/.built"))) run("node scripts/build.js");
