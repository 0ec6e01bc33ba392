// A long list of members is kept apart from its entry. Clients must see no difference but the order of its values.
import { afterAll, beforeAll, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { GROUPS, PEOPLE, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { seeded } from "../support/random.js";
import { cleanUp } from "../support/system.js";

let world;
beforeAll(async () => (world = await startFront()));
afterAll(cleanUp);

const range = (count) => Array.from({ length: count }, (_, index) => index);
const dnOf = (index) => `uid=m${index}${index % 7 ? "" : "é"},${PEOPLE}`;
const holders = async (filter) => (await world.root.search(GROUPS, { filter, attributes: ["1.1"] })).dns;

test.each([
  ["member", dnOf, { objectClass: "groupOfNames" }],
  ["memberUid", (index) => `m${index}`, { objectClass: "posixGroup", gidNumber: "7" }],
])("random changes to %s leave its values and its index as a plain set would be", async (name, valueOf, rest) => {
  const { below, pick } = seeded();
  const group = `cn=random-${name},${GROUPS}`;
  const UNIVERSE = 400;
  const sample = (count) => [...new Set(range(count).map(() => valueOf(below(UNIVERSE))))];
  let held = new Set(range(300).map(valueOf));
  let tagged = [];
  await must(world.root.add(group, { ...rest, [name]: [...held] }));
  const codes = new Set();
  for (let round = 0; round < 150; round++) {
    const [one, many] = [valueOf(below(UNIVERSE)), sample(pick([0, 5, 1000, 1000]))];
    const toggle = [held.has(one) ? "delete" : "add", name, one];
    const [changes, code, apply] = pick([
      ...range(4).map(() => [[toggle], 0, () => held.delete(one) || held.add(one)]),
      [[toggle, toggle], held.has(one) ? 16 : 20],
      [[toggle, ["delete", "description", "absent"]], 16],
      [[toggle, ["replace", name, many]], 0, () => (held = new Set(many))],
      [[["replace", `${name};x-old`, tagged.length ? [] : one]], 0, () => (tagged = tagged.length ? [] : [one])],
    ]);
    expect((await world.root.modify(group, ...changes)).code, `round ${round}`).toBe(code);
    apply?.();
    codes.add(code);
    expect((await world.root.read(group, name))[name]?.sort() ?? []).toEqual([...held].sort());
    for (const value of [one, ...tagged, ...sample(3)])
      expect(await holders(`(${name}=${value})`)).toEqual(held.has(value) || tagged.includes(value) ? [group] : []);
  }
  expect([...codes].sort()).toEqual([0, 16, 20]);
  await must(world.root.delete(group));
});

test("a large group follows its members, moves with them, is exported whole and leaves nothing behind", async () => {
  const [ann, bob] = [await world.addUser(), await world.addUser()];
  const [group, moved] = [`cn=large,${GROUPS}`, `cn=moved,${GROUPS}`];
  const [others, otherUids] = [range(600).map(dnOf), range(600).map((index) => `m${index}`)];
  const lists = { member: [...others, ann.dn, bob.dn], memberUid: [...otherUids, ann.uid, bob.uid] };
  await must(world.root.add(group, { objectClass: ["groupOfNames", "posixGroup"], gidNumber: "8", ...lists }));
  expect((await world.root.modify(group, ["add", "member", ann.dn.toUpperCase()])).code).toBe(20);
  expect((await world.root.compare(group, "member", ann.dn.toUpperCase())).code).toBe(6);

  await must(world.root.rename(ann.dn, "uid=renamed"));
  await must(world.root.delete(bob.dn));
  await must(world.root.rename(group, "cn=moved"));
  const renamed = `uid=renamed,${PEOPLE}`;
  const { member, memberUid } = await world.root.read(moved);
  expect([member.sort(), memberUid.sort()]).toEqual([[...others, renamed].sort(), [...otherUids, "renamed"].sort()]);
  expect((await world.root.search(PEOPLE, { filter: `(memberOf=${moved})` })).dns).toEqual([renamed]);
  expect(await holders(`(|(member=${ann.dn})(member=${bob.dn})(memberUid=${bob.uid}))`)).toEqual([]);
  const exported = (await fernbind(["export", "--dir", world.folder])).stdout.split(`dn: ${moved}`)[1];
  expect(exported.split("\n\n")[0].match(/^member(Uid)?:/gm)).toHaveLength(1202);

  await must(world.root.modify(moved, ["delete", "member", member], ["delete", "memberUid"]));
  expect(Object.keys(await world.root.read(moved))).not.toContain("member");
  expect(await holders(`(|(member=${renamed})(memberUid=renamed))`)).toEqual([]);
  await must(world.root.modify(moved, ["add", "member", others]));
  expect((await world.root.read(moved)).member).toHaveLength(600);
});
