// The parts of the benchmark that have 1,000 users.
import { rmSync } from "node:fs";
import { encodeCredential } from "../../dist/portal/http/cookie.js";
import { MAIN } from "../support/command.js";
import { cpuSeconds, credentialsFile, httpLoad, ldapLoad, megabytes } from "./measure.js";
import { dnOf, PASSWORD, range } from "./population.js";
import { atLeast, atMost, compare, load, report, seconds, within } from "./report.js";
import { bareExpress, ds389, fernbindWith, logIn, openLdapWithFront, USERS, withArgon2Passwords } from "./servers.js";

const passwords = () => credentialsFile(range(USERS).map((index) => [dnOf(index), PASSWORD]));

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

export const small = {
  async tokens() {
    const servers = [await fernbindWith(USERS), await ds389()];
    const sessions = [];
    for (const { url } of servers) sessions.push(credentialsFile(await logIn(url)));
    const both = (mode, files) => servers.map((server, index) => load(mode, server, files[index]));
    const binds = await compare("Token binds on open connections", both("bind", sessions), "389-DS", atLeast(4));
    report("Their p99", " ms", binds[0].p99, binds[1].p99, "389-DS", atMost(1));
    await compare("Connect, token bind, read, unbind", both("cycle", sessions), "389-DS", atLeast(2.6));
    await compare("Token requests", both("issue", [passwords(), passwords()]), "389-DS");
    const fresh = servers.map((server, index) => neverSeen(server, binds[index].value * 2.5));
    await compare("Binds with tokens never seen", fresh, "389-DS", atLeast(1.5));
    report(
      "Memory after that load",
      " MB",
      ...servers.map(({ pid }) => megabytes(pid, "VmRSS")),
      "389-DS",
      atMost(1.3),
    );
  },

  async upstream() {
    const { peer, front } = await openLdapWithFront();
    const sides = [load("cycle", front, credentialsFile(await logIn(front.url))), load("cycle", peer, passwords())];
    await compare("The cycle in upstream mode", sides, "OpenLDAP, {SSHA}", atLeast(0.85));
  },

  async auth() {
    const server = await fernbindWith(USERS);
    const cookies = range(USERS)
      .map(server.mint)
      .map(([dn, token]) => `fernbind=${encodeCredential({ dn, token })}`);
    const sides = [server.portal, await bareExpress()].map((base) => () => httpLoad(`${base}/auth`, cookies, seconds));
    await compare("GET /auth", sides, "bare Express", atLeast(0.6));
  },

  async logins() {
    const [ours, peer] = await withArgon2Passwords();
    const logins = [ours, peer].map((server) => load("bind", server, passwords()));
    await compare("Password logins", logins, "OpenLDAP, argon2id", atLeast(0.9));
    const tokenBinds = load("bind", ours, credentialsFile(range(USERS).map(ours.mint)));
    const inFlood = async () => (await Promise.all([tokenBinds(), logins[0]()]))[0];
    const [flooded, calm] = await compare("Token binds in a flood of logins", [inFlood, tokenBinds], "without one");
    report("Their p99 in that flood", " ms", flooded.p99, calm.p99, "without one");
  },

  async help() {
    const sides = [
      [MAIN, "--help"],
      ["-e", "0"],
    ].map((words) => () => cpuSeconds(process.execPath, ...words));
    await compare("Processor time of `fernbind --help`", sides, "an empty Node", within(0.15, " s"), " s");
  },
};
