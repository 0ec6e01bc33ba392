import { afterAll, beforeAll, expect, test } from "vitest";
import { PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { cleanUp } from "../support/system.js";

let world;
beforeAll(async () => (world = await startFront()));
afterAll(cleanUp);

const times = (count, attempt) => Promise.all(Array.from({ length: count }, (_, index) => attempt(index)));
const tally = (codes, code) => codes.filter((each) => each === code).length;

test.each([
  ["an account", true],
  ["an unknown name", false],
])("a burst of guesses at %s is mostly turned away unchecked", async (_name, exists) => {
  const uid = exists ? (await world.addUser()).uid : "nobody";
  const codes = await times(40, (index) => world.bindCode(index % 2 ? uid : uid.toUpperCase(), `guess ${index}`));
  expect(tally(codes, 49)).toBeLessThanOrEqual(8);
  expect(tally(codes, 49) + tally(codes, 51)).toBe(40);
});

test("a slowed account keeps its tokens, its neighbours are untouched, and the right password clears the count", async () => {
  const [{ dn }, neighbour] = [await world.addUser(), await world.addUser()];
  const token = await world.login(dn);
  await times(5, () => world.bindCode(dn, "guess"));
  const burst = times(10, () => world.bindCode(dn, "guess"));
  expect(await times(20, () => world.bindCode(dn, token))).toEqual(Array(20).fill(0));
  expect(await times(20, () => world.bindCode(neighbour.dn, PASSWORD))).toEqual(Array(20).fill(0));
  expect(await burst).toContain(51);
  expect(await world.bindCode(dn, PASSWORD)).toBe(0);
  expect(await times(20, () => world.bindCode(dn, PASSWORD))).toEqual(Array(20).fill(0));
});

test("ended tokens and app passwords are no failed passwords", async () => {
  const { dn } = await world.addUser();
  const { password } = (await (await world.connect(dn, PASSWORD)).own("createAppPassword", { name: "a" })).json;
  const token = await world.login(dn);
  await must(world.root.own("revokeUser", { user: dn }));
  expect(await times(40, (index) => world.bindCode(dn, index % 2 ? token : password))).toEqual(Array(40).fill(49));
});

test("guessing the old password through a stolen token is slowed too", async () => {
  const { dn } = await world.addUser();
  const token = await world.login(dn);
  const codes = await times(
    20,
    async () => (await (await world.connect(dn, token)).passwordModify({ old: "guess", fresh: "a new one 123" })).code,
  );
  expect(tally(codes, 53)).toBeLessThanOrEqual(8);
  expect(codes).toContain(51);
});

test("an unknown name gets the very answer that a wrong password gets", async () => {
  const client = await world.connect();
  const wrong = await client.bind((await world.addUser()).dn, "guess");
  for (const name of [`uid=ghost,${PEOPLE}`, "ghost@example.com", "o=elsewhere"])
    expect(await client.bind(name, "guess")).toEqual(wrong);
});

test("under a flood the hashing queue overflows with 51, and token binds go on", async () => {
  const { dn } = await world.addUser();
  const token = await world.login(dn);
  const clients = await times(300, () => world.connect());
  let unanswered = clients.length;
  const flood = times(300, (index) => clients[index].bind(`flood${index}`, "guess").finally(() => unanswered--));
  expect(await world.bindCode(dn, token)).toBe(0);
  expect(unanswered).toBeGreaterThan(0);
  expect(new Set((await flood).map(({ code }) => code))).toEqual(new Set([49, 51]));
});
