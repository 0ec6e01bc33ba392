// Substring searches go by the plain text of people's names. They must find what a walk through every entry finds.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { listUsers } from "../../client/admin/search.js";
import { teamOf } from "../../client/admin/team.js";
import { escapeFilterValue, Fernbind } from "../../client/index.js";
import { entryOf } from "../../protocol/entry.js";
import { parseFilter } from "../../protocol/filter-text.js";
import { formatEntry } from "../../protocol/ldif/writer.js";
import { fernbind, ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { newFolder, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { seeded } from "../support/random.js";
import { cleanUp } from "../support/system.js";

const { below, pick, some } = seeded();
const COUNT = 560;
const PIECES = [
  ..."abcdeos",
  "É",
  "e\u0301",
  "ø",
  "ß",
  "Σ",
  "ｂ",
  " ",
  "  ",
  "\t",
  "\n",
  "\v",
  "\f",
  "?",
  "*",
  "'",
  "😀",
];
const text = (most) => some(most, () => pick(PIECES)).join("");
const dnOf = (index) => `uid=u${index},${PEOPLE}`;
const names = new Map();
let world;

beforeAll(async () => {
  const folder = await newFolder();
  const people = Array.from({ length: COUNT }, (_, index) => {
    names.set(dnOf(index), `x${text(14)}x`);
    return entryOf(dnOf(index), {
      objectClass: "inetOrgPerson",
      cn: names.get(dnOf(index)),
      sn: index % 100 === 0 ? "a".repeat(1200) + text(5) : some(3, (_, place) => `${text(5)}${place}`),
      "givenName;lang-de": index % 3 === 0 ? text(5) : undefined,
      mail: `${some(4, () => pick([..."abcDE"])).join("")}${index}@example.com`,
    });
  });
  writeFileSync(join(folder, "people.ldif"), people.map(formatEntry).join(""));
  await fernbind(["import", join(folder, "people.ldif"), "--dir", folder]);
  world = await startFront({ folder });
});
afterAll(cleanUp);

function randomFilter(depth) {
  if (depth > 0 && below(2)) return `(${pick(["&", "|"])}${some(3, () => randomFilter(depth - 1)).join("")})`;
  const piece = () => escapeFilterValue(text(2));
  const value = pick([`*${piece()}*`, `${piece()}*`, `*${piece()}`, `${piece()}*${piece()}*${piece()}*`, piece(), "*"]);
  const term = `(${pick(["cn", "surname", "sn", "gn", "givenName;lang-de", "mail", "displayName", "name"])}=${value})`;
  return below(12) ? term : `(!${term})`;
}

test("random filters find the same with and without the texts, while names change", async () => {
  const found = async (filter) => (await must(world.root.search(SUFFIX, { filter, attributes: ["1.1"] }))).dns.sort();
  const sizes = new Set();
  for (let round = 0; round < 150; round++) {
    await must(
      world.root.replace(dnOf(below(COUNT)), pick(["givenName", "displayName"]), below(4) ? `${text(4)}y` : []),
    );
    const filter = randomFilter(2);
    const walked = await found(`(!(!${filter}))`);
    expect(await found(filter), filter).toEqual(walked);
    sizes.add(walked.length);
  }
  expect(sizes.size).toBeGreaterThan(30);
  for (let index = 0; index < COUNT; index++) await must(world.root.replace(dnOf(index), "displayName", []));
}, 120_000);

test("the texts leave a search few entries to read, and follow a rename and a delete", async () => {
  const { texts } = world.front.services.directory.store;
  const candidates = (filter) => {
    const steps = texts.sieveFor(parseFilter(filter))(Infinity);
    for (;;) {
      const { done, value } = steps.next();
      if (done) return value.size;
    }
  };
  const { dn } = await world.addUser({ uid: "old-name" });
  expect([candidates("(uid=*d-na*)"), candidates("(uid=*w-na*)")]).toEqual([1, 0]);
  await must(world.root.rename(dn, "uid=new-name"));
  expect([candidates("(uid=*d-na*)"), candidates("(uid=*w-na*)")]).toEqual([0, 1]);
  await must(world.root.delete(`uid=new-name,${PEOPLE}`));
  expect(candidates("(uid=*-name)")).toBe(0);
});

test("the admin's search finds a name by any part of it, typed without its accents", async () => {
  const typed = (name) =>
    name
      .replace(/É|e\u0301/g, "e")
      .replaceAll("ø", "o")
      .replaceAll("ß", "ss");
  const parts = [...names].flatMap(([dn, name]) =>
    (name.match(/(?:[a-z'øßÉ](?!\u0301)|e\u0301| (?! )){3,}/g) ?? []).map((part) => [dn, typed(part).trim()]),
  );
  expect(parts.length).toBeGreaterThan(100);
  await new Fernbind({ url: world.url }).withPassword(ROOT_DN, ROOT_PASSWORD, async (session) => {
    const team = await teamOf(session);
    for (const [dn, part] of parts.slice(0, 100))
      expect(
        (await listUsers(team, part)).items.map((user) => user.dn),
        part,
      ).toContain(dn);
  });
});

test("moving more entries than the caches list one by one still leaves none of them behind", async () => {
  const last = await world.addUser({ uid: "zz" });
  const token = await world.login(last.dn);
  expect([await world.bindCode(last.dn, token), (await world.root.read(last.dn)).dn]).toEqual([0, last.dn]);
  await must(world.root.rename(PEOPLE, "ou=folk"));
  expect([await world.bindCode(last.dn, token), await world.root.read(last.dn)]).toEqual([49, undefined]);
  expect((await world.root.search(SUFFIX, { filter: "(uid=*zz*)" })).dns).toEqual([`uid=zz,ou=folk,${SUFFIX}`]);
});
