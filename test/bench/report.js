// The benchmark's flags, and the rows of its table.
import { parseArgs } from "node:util";
import { alternate, ldapLoad } from "./measure.js";

const options = { only: { type: "string" }, rounds: { type: "string" }, seconds: { type: "string" } };
const { values: flags } = parseArgs({ options });
export const { only } = flags;
export const [rounds, seconds] = [Number(flags.rounds ?? 5), Number(flags.seconds ?? 3)];

const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
export const atLeast = (bound) => ({ text: `≥ ${bound}`, isMet: (ours, peer) => ours / peer >= bound });
export const atMost = (bound) => ({ text: `≤ ${bound}`, isMet: (ours, peer) => ours / peer <= bound });
/** A target for our own figure, whatever the peer's is. */
export const within = (bound, unit) => ({ text: `≤ ${bound}${unit}`, isMet: (ours) => ours <= bound });

export function report(work, unit, ours, peer, peerName, target) {
  const verdict = target ? `${target.text}: ${target.isMet(ours, peer) ? "met" : "MISSED"}` : "none";
  console.log(
    `| ${work} | ${figure(ours)}${unit} | ${figure(peer)}${unit} (${peerName}) | ${(ours / peer).toFixed(2)} | ${verdict} |`,
  );
}

export async function compare(work, sides, peerName, target, unit = "/s") {
  const [ours, peer] = await alternate(sides, rounds);
  report(work, unit, ours.value, peer.value, peerName, target);
  return [ours, peer];
}

export const load =
  (mode, { port }, credentials) =>
  () =>
    ldapLoad(mode, port, credentials, seconds);
