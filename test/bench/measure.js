import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mustRun, onCleanUp, PROJECT, run, temporaryFolder } from "../support/system.js";

const CONNECTIONS = "16";
let generator, scratch;
let files = 0;

function scratchFile(text) {
  if (scratch === undefined) onCleanUp(() => (scratch = generator = undefined));
  const path = join((scratch ??= temporaryFolder()), `file-${files++}`);
  writeFileSync(path, text);
  return path;
}

/** `pairs` are [DN, secret]. */
export const credentialsFile = (pairs) => scratchFile(pairs.map((pair) => `${pair.join("\t")}\n`).join(""));

/** Rejects if a single answer is an error. */
export async function ldapLoad(mode, port, credentials, seconds, connections = CONNECTIONS) {
  generator ??= (async (path) =>
    mustRun("cc", ["-O2", "-o", path, join(PROJECT, "test/bench/ldap-load.c")]).then(() => path))(scratchFile(""));
  const report = JSON.parse(
    await mustRun(await generator, [mode, String(port), credentials, String(seconds), String(connections)]),
  );
  return { value: report.per_second, p99: report.p99_ms, done: report.done };
}

export async function httpLoad(url, cookies, seconds) {
  const script = scratchFile(`
    local cookies, requests, turn = { ${cookies.map((cookie) => JSON.stringify(cookie)).join()} }, {}, 0
    function init() for index, cookie in ipairs(cookies) do requests[index] = wrk.format(nil, nil, { Cookie = cookie }) end end
    function request() turn = turn % #requests + 1; return requests[turn] end`);
  const output = await mustRun("wrk", ["-t1", `-c${CONNECTIONS}`, `-d${seconds}s`, "-s", script, url]);
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(`wrk saw errors:\n${output}`);
  return { value: Number(/Requests\/sec: +([\d.]+)/.exec(output)[1]) };
}

export async function timed(work) {
  const start = performance.now();
  await work();
  return { value: (performance.now() - start) / 1000 };
}

/** `field` is VmRSS, or RssAnon to leave out mapped files, which the system can drop at will. */
export function megabytes(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** The processor time of a whole command. Extra certificates are left out, as Node 20 parses them at every start. */
export async function cpuSeconds(...command) {
  const script = 'unset NODE_EXTRA_CA_CERTS; TIMEFORMAT="%U %S"; time "$@" >/dev/null';
  const { stderr } = await run("bash", ["-c", script, "bash", ...command]);
  return { value: stderr.split(" ").reduce((sum, part) => sum + Number(part), 0) };
}

export const median = (values) => values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)];

/** Runs the two sides in turn, swapping which goes first, after a round of each that doesn't count. */
export async function alternate(sides, rounds, warmsUp = true) {
  const samples = sides.map(() => []);
  for (let round = warmsUp ? -1 : 0; round < rounds; round++) {
    for (const index of round % 2 ? [1, 0] : [0, 1]) {
      const sample = await sides[index]();
      if (round >= 0) samples[index].push(sample);
    }
  }
  return samples.map((list) => ({
    value: median(list.map(({ value }) => value)),
    p99: median(list.map(({ p99 }) => p99)),
  }));
}
