// Folders, ports and child processes. Whatever is started here is stopped by `cleanUp`, and by nothing else.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const PROJECT = fileURLToPath(new URL("../../", import.meta.url));
const cleanUps = [];

export function onCleanUp(step) {
  cleanUps.push(step);
}

export async function cleanUp() {
  for (const step of cleanUps.splice(0).reverse()) await step();
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "fernbind-"));
  // Real servers drop to users of their own.
  chmodSync(folder, 0o755);
  onCleanUp(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

const isFree = (port) =>
  new Promise((resolve) => {
    const server = createServer().on("error", () => resolve(false));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });

/** A free port whose successor is free too, below the range that outgoing connections take theirs from. */
export async function freePort() {
  for (;;) {
    // Browsers refuse port 10080.
    const port = 10_100 + 2 * Math.floor(Math.random() * 10_000);
    if ((await isFree(port)) && (await isFree(port + 1))) return port;
  }
}

/** Resolves to the first truthy value of `check`, which may throw meanwhile. */
export async function eventually(check, milliseconds = 20_000) {
  for (const deadline = Date.now() + milliseconds; ; await sleep(25)) {
    try {
      const value = await check();
      if (value) return value;
      throw new Error(`still not so: ${check}`);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export function whenListening(port) {
  return eventually(async () => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    return socket.destroy();
  });
}

/** `output` is standard output and standard error together. */
export function start(program, args, { env, input, ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("FERNBIND_"));
  const child = spawn(program, args, { ...options, env: { ...Object.fromEntries(inherited), ...env } });
  const running = { pid: child.pid, stdout: "", stderr: "", output: "", code: undefined };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
      running.output += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  running.ended = once(child, "close").then(([code, signal]) => (running.code = code ?? signal));
  running.signal = (signal) => child.kill(signal);
  running.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    child.kill("SIGCONT");
    return running.ended;
  };
  onCleanUp(() => running.stop());
  return running;
}

export async function run(program, args, options) {
  const running = start(program, args, options);
  await running.ended;
  return running;
}

/** Resolves to standard output, and rejects if the program fails. */
export async function mustRun(program, args, options) {
  const { code, stdout, output } = await run(program, args, options);
  if (code !== 0) throw new Error(`${program} ended with ${code}: ${output}`);
  return stdout;
}
