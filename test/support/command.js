// The built `fernbind` command, as real processes.
import { join } from "node:path";
import { eventually, PROJECT, run, start } from "./system.js";

export const MAIN = join(PROJECT, "dist/cli/main.js");
export const ROOT_DN = "cn=Directory Manager";
export const ROOT_PASSWORD = "root pass-word 1";
export const ANY_PORTS = { FERNBIND_LDAP_PORT: "0", FERNBIND_LDAPS_PORT: "0", FERNBIND_PORTAL_PORT: "0" };

export function fernbind(args, { env, ...options } = {}) {
  return run(process.execPath, [MAIN, ...args], { ...options, env: { FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD, ...env } });
}

/** Starts `fernbind serve`, on free ports unless `args` name some. `launcher` is a command that it runs under. */
export function serve(args, { env, launcher = [], ...options } = {}) {
  const [program, ...rest] = [...launcher, process.execPath, MAIN, "serve", ...args];
  return whenReady(
    start(program, rest, { ...options, env: { FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD, ...ANY_PORTS, ...env } }),
  );
}

/** Adds to a running server what it printed at its start. */
export async function whenReady(server) {
  await eventually(() => server.stdout.includes("is ready") || server.code !== undefined, 100_000);
  if (server.code !== undefined) throw new Error(`the server ended with ${server.code}: ${server.output}`);
  const shown = (label) => new RegExp(`^  ${label}  +(.+)$`, "m").exec(server.stdout)?.[1];
  return Object.assign(server, {
    shown,
    url: shown("LDAP"),
    ldapsUrl: shown("LDAPS"),
    port: Number(shown("LDAP")?.split(":").at(-1)),
    portal: shown("Portal")?.replace(/\/$/, ""),
    demoPassword: shown("Demo password"),
  });
}
