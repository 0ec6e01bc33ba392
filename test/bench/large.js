// The parts of the benchmark that have 20,000 users or more.
import { setTimeout as sleep } from "node:timers/promises";
import { Fernbind } from "../../dist/client/index.js";
import { encodeCredential } from "../../dist/portal/http/cookie.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { MANAGER_PASSWORD } from "../support/peers.js";
import { temporaryFolder } from "../support/system.js";
import { alternate, credentialsFile, megabytes, timed } from "./measure.js";
import { dnOf, namedUserLdif, nameOf, populationFile, range, SUFFIX, userLdif } from "./population.js";
import { atLeast, atMost, compare, load, report, rounds, seconds, within } from "./report.js";
import { ds389, fernbindWith, importer389, importInto, USERS } from "./servers.js";
import { costlyReads, longestWait } from "./stalls.js";

const MANY = 100_000;
const WRITES_PER_SECOND = 20;
/** Every user once, in an order that jumps about. */
const inTurn = (server, count) => credentialsFile(range(count).map((index) => server.mint((index * 7919) % MANY)));
const asRoot = ({ url }, work, password = ROOT_PASSWORD) => new Fernbind({ url }).withPassword(ROOT_DN, password, work);
const inMilliseconds = (work) => async () => ({ value: (await timed(work)).value * 1000 });

/** Changes other users' entries at a steady pace for the length of a round. */
function withWrites(server, password, round) {
  const write = async (session, index) => {
    await sleep((index * 1000) / WRITES_PER_SECOND);
    const change = { operation: "replace", name: "description", values: String(Math.random()) };
    await session.modify(dnOf(Math.floor(Math.random() * MANY)), [change]);
  };
  const both = (session) => [round(), ...range(seconds * WRITES_PER_SECOND).map((index) => write(session, index))];
  return () => asRoot(server, async (session) => (await Promise.all(both(session)))[0], password);
}

export const large = {
  async misses() {
    const [ours, peer] = [await fernbindWith(MANY), await ds389(MANY)];
    const sides = [
      withWrites(ours, ROOT_PASSWORD, load("bind", ours, inTurn(ours, MANY))),
      withWrites(peer, MANAGER_PASSWORD, load("bind", peer, inTurn(peer, MANY))),
    ];
    await compare("100,000 users bind in turn, with 20 writes a second", sides, "389-DS", atLeast(2.5));
    const active = inTurn(ours, MANY / 2);
    for (const mode of range(rounds).flatMap(() => ["bind", "cycle"])) await load(mode, ours, active)();
    const sizes = [ours, peer].map(({ pid }) => megabytes(pid, "RssAnon"));
    report("Anonymous memory with 50,000 active users", " MB", ...sizes, "389-DS", within(150, " MB"));
  },

  async scale() {
    const [many, small] = [await fernbindWith(MANY), await fernbindWith(USERS)];
    const revokeShare = (share) =>
      asRoot(many, async (session) => {
        for (const index of range(2500))
          await session.call("revokeToken", { token: many.mint(40 * index + 10 * share)[1] });
      });
    await Promise.all(range(4).map(revokeShare));
    // Each of these 1,000 has a revocation.
    const active = credentialsFile(range(USERS).map((index) => many.mint(100 * index)));
    const everyone = inTurn(many, MANY);
    const few = credentialsFile(range(USERS).map(small.mint));
    const against = (mode, file) => [load(mode, many, file), load(mode, small, few)];
    await compare("100,000 users: token binds of 1,000", against("bind", active), "1,000 users", atLeast(0.8));
    await compare("100,000 users: uid searches of all", against("search", everyone), "1,000 users", atLeast(0.8));
  },

  async groups() {
    for (const size of [20_000, 200_000]) {
      const group = `cn=big,ou=groups,${SUFFIX}`;
      const members = range(size).map((index) => `member: ${dnOf(index)}\n`);
      const groupLdif = `dn: ${group}\nobjectClass: groupOfNames\n${members.join("")}\n`;
      const server = await fernbindWith(USERS, (index) => userLdif(index) + (index === 0 ? groupLdif : ""));
      let turn = 0;
      const change = (root, dn, name) => root.modify(dn, [{ operation: "add", name, values: dnOf(size + turn++) }]);
      const writes = {
        "adding a member to": (root) => change(root, group, "member"),
        "deleting the entry of a member of": (root) => root.delete(dnOf(++turn)),
      };
      const measure = async (root, bystander) => {
        for (const [name, write] of Object.entries(writes)) {
          const sides = [write, () => change(root, dnOf(0), "seeAlso")].map(
            (work) => () => longestWait(bystander, () => work(root)),
          );
          const work = `Longest wait behind ${name} a group of ${size.toLocaleString("en")}`;
          await compare(work, sides, "behind a small write", within(20, " ms"), " ms");
        }
      };
      await asRoot(server, (root) => new Fernbind({ url: server.url }).anonymously((other) => measure(root, other)));
    }
  },

  async search() {
    const server = await fernbindWith(MANY, namedUserLdif);
    const [dn, token] = server.mint(0);
    const headers = { Cookie: `fernbind=${encodeCredential({ dn, token })}` };
    let turn = 0;
    const someone = () => (++turn * 7919) % MANY;
    await asRoot(server, async (root) => {
      await root.add(`cn=admins,ou=groups,${SUFFIX}`, { objectClass: "groupOfNames", member: dn });
      const find = async (names, index) => {
        const text = nameOf(index).slice(1);
        const filter = `(&(objectClass=person)(|${names.map((name) => `(${name}=*${text}*)`).join("")}))`;
        const found = await root.search(SUFFIX, { filter });
        if (!found.some((entry) => entry.dn === dnOf(index))) throw new Error(`${filter} did not find its user`);
      };
      const onPage = async (index) => {
        const query = new URLSearchParams({ q: nameOf(index).slice(1).replaceAll("é", "e") });
        const page = await (await fetch(`${server.portal}/users?${query}`, { headers })).text();
        if (!page.includes(nameOf(index))) throw new Error(`the page for ${query} lacks its user`);
      };
      const walk = inMilliseconds(() => find(["displayName", "description"], someone()));
      const searches = {
        "an app's form": () => find(["uid", "cn", "displayName", "mail"], someone()),
        "the admin's page": () => onPage(someone()),
      };
      for (const [name, search] of Object.entries(searches)) {
        const work = `Finding one of 100,000 by a part of the name: ${name}`;
        await compare(work, [inMilliseconds(search), walk], "reading every entry", within(100, " ms"), " ms");
      }
    });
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
    const [file, ldif2db] = [populationFile(MANY), await importer389()];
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
