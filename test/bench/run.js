// npm run bench [-- --only tokens,upstream,auth,scale,stalls,import] [--rounds N] [--seconds N]
// Needs root, cc, and Debian's 389-ds-base, slapd, ldap-utils and wrk. docs/performance.md explains each row.
import { rmSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { Fernbind } from "../../dist/client/index.js";
import { encodeCredential } from "../../dist/portal/http/cookie.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { findProgram, lacks } from "../support/needs.js";
import { cleanUp, temporaryFolder } from "../support/system.js";
import { alternate, credentialsFile, httpLoad, ldapLoad, residentMegabytes, timed } from "./measure.js";
import { dnOf, PASSWORD, populationFile, range, SUFFIX } from "./population.js";
import {
  bareExpress,
  ds389,
  fernbindWith,
  importer389,
  importInto,
  logIn,
  openLdapWithFront,
  USERS,
} from "./servers.js";
import { costlyReads, longestWait } from "./stalls.js";

const text = (fallback) => ({ type: "string", default: fallback });
const { values: flags } = parseArgs({
  options: { only: text("tokens,upstream,auth,scale,stalls,import"), rounds: text("5"), seconds: text("3") },
});
const [rounds, seconds] = [Number(flags.rounds), Number(flags.seconds)];

const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const passwords = () => credentialsFile(range(USERS).map((index) => [dnOf(index), PASSWORD]));
const atLeast = (bound) => ({ text: `≥ ${bound}`, isMet: (ratio) => ratio >= bound });
const atMost = (bound) => ({ text: `≤ ${bound}`, isMet: (ratio) => ratio <= bound });

function report(work, unit, ours, peer, peerName, target) {
  const verdict = target ? `${target.text}: ${target.isMet(ours / peer) ? "met" : "MISSED"}` : "none";
  console.log(
    `| ${work} | ${figure(ours)}${unit} | ${figure(peer)}${unit} (${peerName}) | ${(ours / peer).toFixed(2)} | ${verdict} |`,
  );
}

async function compare(work, sides, peerName, target) {
  const [ours, peer] = await alternate(sides, rounds);
  report(work, "/s", ours.value, peer.value, peerName, target);
  return [ours, peer];
}

const load =
  (mode, { port }, credentials) =>
  () =>
    ldapLoad(mode, port, credentials, seconds);

/** Each round gets new tokens, more than it can use. */
function neverSeen(server, ceiling) {
  return async () => {
    const count = Math.min(2 ** 20, Math.ceil(ceiling * seconds));
    const file = credentialsFile(range(count).map((index) => server.mint(index % USERS)));
    const sample = await ldapLoad("bind", server.port, file, seconds);
    rmSync(file);
    if (sample.done >= count) throw new Error("the round ran out of new tokens");
    return sample;
  };
}

const PARTS = {
  async tokens() {
    const servers = [await fernbindWith(USERS), await ds389()];
    const sessions = [];
    for (const { url } of servers) sessions.push(credentialsFile(await logIn(url)));
    const both = (mode, files) => servers.map((server, index) => load(mode, server, files[index]));
    const binds = await compare("Token binds on open connections", both("bind", sessions), "389-DS", atLeast(3));
    report("Their p99", " ms", binds[0].p99, binds[1].p99, "389-DS", atMost(1));
    await compare("Connect, token bind, read, unbind", both("cycle", sessions), "389-DS", atLeast(2));
    await compare("Token requests", both("issue", [passwords(), passwords()]), "389-DS");
    const fresh = servers.map((server, index) => neverSeen(server, binds[index].value * 2.5));
    await compare("Binds with tokens never seen", fresh, "389-DS", atLeast(1.5));
    report("Memory after that load", " MB", ...servers.map(({ pid }) => residentMegabytes(pid)), "389-DS", atMost(1));
  },

  async upstream() {
    const { peer, front } = await openLdapWithFront();
    const sides = [load("cycle", front, credentialsFile(await logIn(front.url))), load("cycle", peer, passwords())];
    await compare("The cycle in upstream mode", sides, "OpenLDAP, {SSHA}", atLeast(0.8));
  },

  async auth() {
    const server = await fernbindWith(USERS);
    const cookies = range(USERS)
      .map(server.mint)
      .map(([dn, token]) => `fernbind=${encodeCredential({ dn, token })}`);
    const sides = [server.portal, await bareExpress()].map((base) => () => httpLoad(`${base}/auth`, cookies, seconds));
    await compare("GET /auth", sides, "bare Express", atLeast(0.2));
  },

  async scale() {
    const [large, small] = [await fernbindWith(100_000), await fernbindWith(USERS)];
    const revokeShare = (share) =>
      new Fernbind({ url: large.url }).withPassword(ROOT_DN, ROOT_PASSWORD, async (session) => {
        for (const index of range(2500))
          await session.call("revokeToken", { token: large.mint(40 * index + 10 * share)[1] });
      });
    await Promise.all(range(4).map(revokeShare));
    // Each of these 1,000 has a revocation. The other list has every user, in an order that jumps about.
    const active = credentialsFile(range(USERS).map((index) => large.mint(100 * index)));
    const everyone = credentialsFile(range(100_000).map((index) => large.mint((index * 7919) % 100_000)));
    const few = credentialsFile(range(USERS).map(small.mint));
    const against = (mode, file) => [load(mode, large, file), load(mode, small, few)];
    await compare("100,000 users: token binds of 1,000", against("bind", active), "1,000 users", atLeast(0.8));
    await compare("100,000 users: token binds of all", against("bind", everyone), "1,000 users", atLeast(0.8));
    await compare("100,000 users: uid searches of all", against("search", everyone), "1,000 users", atLeast(0.8));
  },

  async stalls() {
    const client = new Fernbind({ url: (await fernbindWith(20_000)).url });
    const measure = async (root, bystander) => {
      const walk = () => root.search(SUFFIX, { filter: "(sn=nobody)" });
      for (const [name, read] of Object.entries(await costlyReads(root, range(20_000).map(dnOf)))) {
        const [ours, peer] = await alternate(
          [read, walk].map((work) => () => longestWait(bystander, work)),
          rounds,
        );
        report(`Longest wait behind ${name}`, " ms", ours.value, peer.value, "behind a plain walk");
      }
    };
    await client.withPassword(ROOT_DN, ROOT_PASSWORD, (root) => client.anonymously((other) => measure(root, other)));
  },

  async import() {
    const [file, ldif2db] = [populationFile(100_000), await importer389()];
    const ours = (path) => timed(() => importInto(temporaryFolder(), path, ["--max-old-space-size=256"]));
    const [own, peer] = await alternate(
      [() => ours(file), () => timed(() => ldif2db(file))],
      Math.min(rounds, 3),
      false,
    );
    report("Import of 100,000 users", " s", own.value, peer.value, "389-DS", atMost(1));
    report(
      "Import of 1,000,000, in a 256 MB heap",
      " s",
      (await ours(populationFile(1_000_000))).value,
      own.value,
      "our 100,000",
      atMost(12),
    );
  },
};

if (lacks("389-ds-base", "slapd", "ldap-utils") || !findProgram("wrk") || !findProgram("cc")) {
  throw new Error("the benchmark needs root, cc, and Debian's 389-ds-base, slapd, ldap-utils and wrk");
}
process.on("SIGINT", () => cleanUp().then(() => process.exit(130)));
console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}; medians of ${rounds} rounds of ${seconds} s\n`,
);
console.log("| Work | Fernbind | Peer | Ratio | Target |\n| --- | --- | --- | --- | --- |");
try {
  for (const part of flags.only.split(",")) await PARTS[part]();
} finally {
  await cleanUp();
}
