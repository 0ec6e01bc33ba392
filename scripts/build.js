// Compiles the source into dist/ and copies the portal's assets beside it.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

rmSync("dist", { recursive: true, force: true });
const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
if (spawnSync(process.execPath, [compiler], { stdio: "inherit" }).status !== 0) process.exit(1);
cpSync("portal/assets", "dist/portal/assets", { recursive: true });
chmodSync("dist/cli/main.js", 0o755);
writeFileSync("dist/.built", "");
