import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { integer, octets, sequence } from "../../protocol/ber.js";
import { encodeMessage } from "../../protocol/message.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { searchRequest } from "../../protocol/requests.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { bindRequest, must, rawSocket, wire } from "../support/ldap.js";
import { cleanUp, eventually } from "../support/system.js";

const WHO_AM_I = { type: "extended", oid: ExtensionOid.whoAmI };
const BULKY = 300;
let world;

beforeAll(async () => {
  world = await startFront();
  const description = "x".repeat(100_000);
  for (let n = 0; n < BULKY; n++)
    await must(world.root.add(`cn=bulk${n},${PEOPLE}`, { objectClass: "person", sn: "b", description }));
});
afterAll(cleanUp);

test.each([
  ["HTTP", Buffer.from("GET / HTTP/1.1\r\n\r\n")],
  ["an indefinite length", Buffer.from("3080020101", "hex")],
  ["an unknown operation", encodeMessage(1, sequence([], 0x7e))],
  ["message ID 0", wire(0, WHO_AM_I)],
  ["a bind without fields", encodeMessage(1, sequence([], 0x60))],
  ["a claim of 2 GB", Buffer.from("30847fffffff", "hex")],
  ["100 kB before a bind", wire(1, bindRequest("a", "x".repeat(100_000)))],
])("%s gets a Notice of Disconnection and costs only that connection", async (_name, bytes) => {
  const raw = await rawSocket(world.port);
  raw.socket.write(bytes);
  await raw.closed;
  expect(raw.results).toMatchObject([{ id: 0, code: 2, name: ExtensionOid.noticeOfDisconnection }]);
  expect(await world.root.whoAmI()).toBe(`dn:${ROOT_DN}`);
});

test("a client that closes its side gets every answer, and then the end of the connection", async () => {
  const raw = await rawSocket(world.port);
  const search = searchRequest(PEOPLE, { attributes: ["1.1"] });
  raw.socket.end(Buffer.concat([wire(1, bindRequest(ROOT_DN, ROOT_PASSWORD)), wire(2, search), wire(3, WHO_AM_I)]));
  await raw.closed;
  expect([raw.results.map(({ code }) => code), raw.entries > BULKY]).toEqual([[0, 0, 0], true]);
});

test("a shutdown waits for the requests of clients that have gone", async () => {
  const other = await startFront();
  const { dn } = await other.addUser();
  const sockets = await Promise.all(Array.from({ length: 30 }, () => rawSocket(other.port)));
  for (const { socket } of sockets) socket.write(wire(1, bindRequest(dn, PASSWORD)));
  await eventually(() => sockets.some(({ results }) => results.length > 0));
  for (const { socket } of sockets) socket.resetAndDestroy();
  await other.close();
  await sleep(500);
  expect(other.warnings).toEqual([]);
});

test("a SASL bind gets 7 and a version 2 bind gets 2; both drop the identity and keep the connection", async () => {
  const raw = await rawSocket(world.port);
  const sasl = sequence([integer(3), octets(""), sequence([octets("PLAIN")], 0xa3)], 0x60);
  const root = bindRequest(ROOT_DN, ROOT_PASSWORD);
  raw.socket.write(Buffer.concat([wire(1, root), encodeMessage(2, sasl), wire(3, WHO_AM_I), wire(4, root)]));
  raw.socket.write(Buffer.concat([wire(5, { ...root, version: 2 }), wire(6, WHO_AM_I)]));
  await eventually(() => raw.results.length === 6);
  expect(raw.results.map(({ code, value }) => (value ? `who=${value}` : code))).toEqual([0, 7, "who=", 0, 2, "who="]);
});

test("pipelined requests run as whoever the bind before them made the client", async () => {
  const { dn } = await world.addUser();
  const raw = await rawSocket(world.port);
  const search = searchRequest(PEOPLE, { attributes: ["1.1"] });
  raw.socket.write(
    Buffer.concat([
      wire(1, bindRequest(dn, PASSWORD)),
      wire(2, search),
      wire(3, bindRequest(dn, "wrong")),
      wire(4, search),
    ]),
  );
  await eventually(() => raw.results.length === 4);
  expect(raw.results.map(({ id, code }) => [id, code])).toEqual([
    [1, 0],
    [2, 0],
    [3, 49],
    [4, 50],
  ]);
});

test("an unknown extended operation gets 2, and an unknown control 12 only if it is critical", async () => {
  expect((await world.root.extended("1.2.3")).code).toBe(2);
  for (const [critical, code] of [
    [true, 12],
    [false, 0],
  ]) {
    const controls = [{ oid: "1.2.3", critical }];
    expect((await world.root.search(PEOPLE, { scope: "base", controls })).code).toBe(code);
    expect((await world.root.extended(ExtensionOid.whoAmI, undefined, controls)).code).toBe(code);
    expect((await (await world.connect()).bind(ROOT_DN, ROOT_PASSWORD, controls)).code).toBe(code);
  }
});

async function stalledSearch(name, secret) {
  const raw = await rawSocket(world.port);
  raw.socket.write(Buffer.concat([wire(1, bindRequest(name, secret)), wire(2, searchRequest(PEOPLE))]));
  await new Promise((resolve) =>
    raw.socket.on("data", () => raw.entries > 0 && !raw.wasStalled && resolve((raw.wasStalled = raw.socket.pause()))),
  );
  return raw;
}

test("a search waits for its reader without holding up others, and can be abandoned", async () => {
  const raw = await stalledSearch(ROOT_DN, ROOT_PASSWORD);
  expect((await world.root.search(PEOPLE, { filter: "(sn=b)" })).entries).toHaveLength(BULKY);
  raw.socket.write(Buffer.concat([wire(3, { type: "abandon", id: 2 }), wire(4, WHO_AM_I)]));
  raw.socket.resume();
  await eventually(() => raw.results.length === 2);
  expect(raw.results.map(({ id }) => id)).toEqual([1, 4]);
  expect(raw.entries).toBeLessThan(BULKY);
});

test("a running search ends when its token does", async () => {
  const { dn } = await world.addUser();
  const raw = await stalledSearch(dn, await world.login(dn));
  await must(world.root.own("revokeUser", { user: dn }));
  await eventually(() => world.audit().at(-1).reason === "the bind no longer holds");
  raw.socket.resume();
  await raw.closed;
  expect(raw.entries).toBeLessThan(BULKY);
});

test("a search stops at its time limit", async () => {
  const raw = await rawSocket(world.port);
  raw.socket.once("data", () => raw.socket.once("data", () => world.clock.advance(5)));
  raw.socket.write(wire(1, bindRequest(ROOT_DN, ROOT_PASSWORD)));
  await eventually(() => raw.results.length === 1);
  raw.socket.write(wire(2, searchRequest(PEOPLE, { timeLimit: 2 })));
  await eventually(() => raw.results.length === 2);
  expect(raw.results[1].code).toBe(3);
});

test("half-sent, unread and idle connections are each ended, with the cause", async () => {
  const [half, idle, deaf] = [
    await rawSocket(world.port),
    await rawSocket(world.port),
    await stalledSearch(ROOT_DN, ROOT_PASSWORD),
  ];
  half.socket.write(wire(1, WHO_AM_I).subarray(0, 5));
  const passTime = (seconds, reason) =>
    eventually(async () => {
      world.clock.advance(seconds);
      await world.root.whoAmI();
      return world.auditText().includes(reason);
    });
  await passTime(1, "the request was left half sent");
  await passTime(1, "the client does not read its answers");
  expect(idle.results).toEqual([]);
  await passTime(100, "the connection was idle");
  deaf.socket.resume();
  await Promise.all([half.closed, idle.closed, deaf.closed]);
  expect([half, idle].map(({ results }) => results[0].code)).toEqual([11, 11]);
  expect(world.warnings).toEqual([]);
});
