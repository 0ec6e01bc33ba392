// The limits of docs/reference.md, on a real process with a 256 MB heap. connection.test.js has the timeouts.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { MAX_SEARCHES_IN_FLIGHT } from "../../ldap-server/connection/limits.js";
import { attribute } from "../../protocol/entry.js";
import { anyOf, equal, MAX_FILTER_DEPTH, MAX_FILTER_TERMS } from "../../protocol/filter.js";
import { searchRequest } from "../../protocol/requests.js";
import { ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { PEOPLE, usersOf } from "../support/front.js";
import { bindRequest, connect, must, rawSocket, wire } from "../support/ldap.js";
import { cleanUp, eventually, temporaryFolder } from "../support/system.js";

let server, root, users, login;
const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** In batches that fit the listening socket's backlog. */
async function sockets(count) {
  const opened = [];
  while (opened.length < count)
    opened.push(...(await Promise.all(numbered(Math.min(100, count - opened.length), () => rawSocket(server.port)))));
  return opened;
}

async function closeAll(opened) {
  for (const { socket } of opened) socket.destroy();
  await Promise.all(opened.map(({ closed }) => closed));
}

beforeAll(async () => {
  server = await serve(["--only", "ldap", "--dir", temporaryFolder()], {
    env: { NODE_OPTIONS: "--max-old-space-size=256" },
  });
  root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
  users = usersOf(server.url, root);
  const { dn } = await users.addUser();
  login = [dn, await users.login(dn)];
  for (let n = 0; n < 100; n++)
    await must(root.add(`cn=${n},${PEOPLE}`, { objectClass: "person", sn: "b", description: "x".repeat(200_000) }));
});
afterAll(cleanUp);

test("a message may be 2 MiB after a bind, and no more", async () => {
  const compare = (size) => ({ type: "compare", dn: login[0], attribute: "sn", value: Buffer.alloc(size, "x") });
  const raw = await rawSocket(server.port);
  raw.socket.write(
    Buffer.concat([wire(1, bindRequest(...login)), wire(2, compare(2_000_000)), wire(3, compare(2_100_000))]),
  );
  await raw.closed;
  expect(raw.results).toMatchObject([
    { code: 0 },
    { code: 5 },
    { id: 0, code: 2, message: "a message can be at most 2097152 bytes" },
  ]);
});

test("requests of the largest size, made of as many parts as fit, do not exhaust the heap", async () => {
  const values = numbered(900_000, () => Buffer.alloc(0));
  const bytes = wire(2, { type: "add", dn: `cn=x,${PEOPLE}`, attributes: [{ ...attribute("description"), values }] });
  const opened = await sockets(12);
  for (const { socket } of opened) socket.write(Buffer.concat([wire(1, bindRequest(...login)), bytes]));
  await eventually(() => opened.every(({ results }) => results.length === 2), 50_000);
  expect(new Set(opened.map(({ results }) => results[1].code))).toEqual(new Set([11]));
});

test("a filter that is too deep or too wide gets 11, and the connection goes on", async () => {
  const nested = (depth) => (depth === 1 ? equal("uid", "x") : { type: "not", filter: nested(depth - 1) });
  const wide = (terms) => anyOf(...numbered(terms - 1, (index) => equal("uid", `${index}`)));
  const codes = [];
  for (const filter of [
    nested(MAX_FILTER_DEPTH + 1),
    wide(MAX_FILTER_TERMS + 1),
    nested(MAX_FILTER_DEPTH),
    wide(MAX_FILTER_TERMS),
  ]) {
    codes.push((await root.search(login[0], { filter })).code);
  }
  expect(codes).toEqual([11, 11, 0, 0]);
});

test("a password may have 1,024 bytes, and no more", async () => {
  const { dn } = await users.addUser({ userPassword: "p".repeat(1024) });
  expect([await users.bindCode(dn, "p".repeat(1024)), await users.bindCode(dn, "p".repeat(50_000))]).toEqual([0, 49]);
  expect(await root.replace(dn, "userPassword", "p".repeat(1025))).toMatchObject({
    code: 19,
    message: expect.stringContaining("1024 bytes"),
  });
});

test("searches beyond those allowed in flight get 51, and the others are answered", async () => {
  const raw = await rawSocket(server.port);
  const search = searchRequest(login[0]);
  raw.socket.write(
    Buffer.concat([
      wire(1, bindRequest(...login)),
      ...numbered(MAX_SEARCHES_IN_FLIGHT + 50, (index) => wire(index + 2, search)),
    ]),
  );
  await eventually(() => raw.results.length === MAX_SEARCHES_IN_FLIGHT + 51);
  expect([raw.entries, raw.results.filter(({ code }) => code === 51).length]).toEqual([MAX_SEARCHES_IN_FLIGHT, 50]);
});

test("200 clients that each ask for gigabytes and never read cost little, and are dropped", async () => {
  await must(root.replace("cn=config", "nsslapd-ioblocktimeout", "1000"));
  const opened = await sockets(200);
  const requests = Buffer.concat([
    wire(1, bindRequest(...login)),
    ...numbered(200, (index) => wire(index + 2, searchRequest(PEOPLE))),
  ]);
  for (const { socket } of opened) socket.pause().write(requests);
  expect(await users.bindCode(...login)).toBe(0);
  const dropped = () =>
    readFileSync(join(dirname(server.shown("Settings")), "audit.log"), "utf8").match(/does not read its answers/g)
      .length;
  await eventually(() => dropped() === 200, 40_000);
  await closeAll(opened);
  await must(root.replace("cn=config", "nsslapd-ioblocktimeout", []));
});

test("with 5,000 idle connections, 500 half-sent messages and a flood of wrong passwords, token binds are served", async () => {
  const [idle, halfSent, flood] = [await sockets(5000), await sockets(500), await sockets(300)];
  for (const { socket } of halfSent) socket.write(wire(1, bindRequest("a", "x".repeat(60_000))).subarray(0, -1));
  flood.forEach(({ socket }, index) =>
    socket.write(Buffer.concat(numbered(20, (turn) => wire(turn + 1, bindRequest(`name${index}-${turn}`, "wrong"))))),
  );
  const answered = () => flood.flatMap(({ results }) => results.map(({ code }) => code));
  const codes = new Set();
  for (let count = 0; count < 100; count++) codes.add(await users.bindCode(...login));
  expect([...codes]).toEqual([0]);
  expect(answered().length).toBeLessThan(300 * 20);
  expect(answered()).toContain(51);
  expect(idle.filter(({ socket }) => socket.destroyed)).toEqual([]);

  await must(root.replace("cn=config", "nsslapd-conntablesize", "5000"));
  const extra = await rawSocket(server.port);
  await extra.closed;
  expect(extra.results).toMatchObject([{ code: 51, message: "the server is at its limit of 5000 connections" }]);
  await closeAll([...idle, ...halfSent, ...flood]);
  await eventually(async () => (await users.bindCode(...login)) === 0);
  expect(server.stderr).toBe("");
});
