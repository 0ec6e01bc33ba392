// Installs and builds whatever is missing or out of date, so that `npm start` and `npm test` work on a fresh clone.
import { execSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: "inherit" });

if (changed("node_modules/.package-lock.json") < changed("package-lock.json") || !changed("node_modules/typescript")) {
  run("npm ci --include=dev --ignore-scripts");
}

const folders = JSON.parse(readFileSync("tsconfig.json", "utf8")).include.filter(changed);
const sources = folders.flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)));
if (sources.some((path) => changed(path) > changed("dist/.built"))) run("npm run --silent build");
