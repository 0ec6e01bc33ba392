// The same generated requests go to Fernbind and to a real OpenLDAP, and the answers must agree.
// The generator stays clear of the differences that docs/reference.md lists.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Dn } from "../../protocol/dn.js";
import { escapeFilterValue } from "../../protocol/filter-text.js";
import { ATTRIBUTE_TYPES } from "../../protocol/schema/attributes.js";
import { startFront, SUFFIX } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startOpenLdap } from "../support/peers.js";
import { SEED, seeded } from "../support/random.js";
import { cleanUp } from "../support/system.js";

const ROUNDS = Number(process.env.DIFFERENTIAL_ROUNDS ?? 1500);
const { below, pick, some } = seeded(Number(process.env.DIFFERENTIAL_SEED ?? SEED));

const BASE = `ou=lab,${SUFFIX}`;
const UNITS = [BASE, `ou=Nörth,${BASE}`, `ou=South,${BASE}`, `ou=deep,ou=South,${BASE}`];
const NAMES = [
  "Ann Lee",
  "ANN  LEE",
  "Zoë Müller",
  "zoe\u0308 müller",
  "Иван Петров",
  "李 雷",
  "O'Brien, Pat",
  "a*b (c)",
  "Straße",
  "Bo",
];
const STRANGERS = [`uid=x,${BASE}`, `UID=X, ${BASE}`, "cn=Zoë,o=far", "not a dn"];
const VALUES = {
  cn: NAMES,
  sn: NAMES,
  givenName: NAMES,
  "description;lang-es": NAMES,
  description: [...NAMES, " padded ", ""],
  displayName: NAMES,
  mail: ["ann@example.com", "ANN@Example.COM", "bo@example.org", "zoë@example.com"],
  telephoneNumber: ["+1 408 555 1212", "+1-408-555-1212", "0049 30 1234", "é"],
  uidNumber: ["5", "40", "1000", "-3", "0", "007", "x"],
  homeDirectory: ["/home/Ann", "/home/ann"],
  seeAlso: STRANGERS,
  postalAddress: ["1 Main St$Town", "1 MAIN ST $ town", "2 High St"],
  labeledURI: ["https://a.example/X", "https://a.example/x"],
  facsimileTelephoneNumber: ["+1 408 555 1213"],
  x121Address: ["12 34", "1234", "56"],
};
const ALIASES = {
  cn: ["commonName", "2.5.4.3", "name", "CN"],
  sn: ["surname"],
  mail: ["rfc822Mailbox"],
  "description;lang-es": ["description;LANG-ES", "description;lang-"],
};
const ATTRIBUTES = Object.keys(VALUES);
const CLASSES = ["top", "person", "organizationalPerson", "inetOrgPerson", "posixAccount"];

const uid = () => `uid=${pick(["u", "U"])}${below(14)}`;
const person = () => `${uid()},${pick(UNITS)}`;
const anyDn = () => pick([person, person, person, () => pick(UNITS), () => `cn=x,ou=none,${BASE}`])();
const spelling = (name) => pick([name, name, ...(ALIASES[name] ?? [])]);

function piece(value) {
  const letters = [...value.normalize("NFC")];
  const start = below(letters.length || 1);
  return escapeFilterValue(
    letters
      .slice(start, start + 1 + below(4))
      .join("")
      .trim() || "a",
  );
}

function filter(depth = 0) {
  const name = pick(ATTRIBUTES);
  const value = pick(VALUES[name]) || "a";
  const [type, escaped] = [spelling(name), escapeFilterValue(value)];
  const simple = [
    () => `(${type}=${escaped})`,
    () => `(${type}=${escaped})`,
    () => `(${type}=*)`,
    () => `(${type}${pick([">=", "<="])}${escaped})`,
    () => `(uidNumber${pick([">=", "<="])}${pick(VALUES.uidNumber)})`,
    () => `(${type}=${pick(["", piece(value)])}*${piece(value)}*${pick(["", piece(value)])})`,
    () => `(${type}=${escapeFilterValue([...value].slice(0, 4).join(""))}*)`,
    () => `(objectClass=${pick([...CLASSES, "organizationalUnit", "2.5.6.6", "PERSON"])})`,
    () =>
      `(${pick(["cn", "sn", "description"])}:${pick(["caseExactMatch", "2.5.13.2", "1.2.3"])}:=${escapeFilterValue(pick(NAMES))})`,
    () => `(ou:dn:=${pick(["south", "NÖRTH", "lab"])})`,
    () => `(createTimestamp${pick([">=", "<="])}${pick(["20000101000000Z", "209901010000+0100", "soon"])})`,
    () => pick(["(&)", "(|)", "(hasSubordinates=TRUE)"]),
  ];
  const nested = [
    () => `(!${filter(depth + 1)})`,
    () => `(${pick(["&", "|"])}${some(3, () => filter(depth + 1)).join("")})`,
  ];
  return pick(depth < 3 && below(5) < 2 ? nested : simple)();
}

function newPerson() {
  const dn = person();
  const values = {
    objectClass: CLASSES,
    uid: dn.slice(4, dn.indexOf(",")),
    cn: pick(NAMES),
    sn: pick(NAMES),
    uidNumber: pick(["5", "40", "1000"]),
    gidNumber: "1",
    homeDirectory: "/home/Ann",
  };
  for (const name of some(4, () => pick(ATTRIBUTES))) values[name] = pick(VALUES[name]);
  if (below(8) === 0) delete values[pick(["sn", "uid", "objectClass"])];
  return ["add", dn, values];
}

function change() {
  const name = pick(ATTRIBUTES);
  const operation = pick(["add", "delete", "replace"]);
  if (below(12) === 0)
    return pick([
      ["increment", "uidNumber", "3"],
      ["delete", "uid"],
      ["replace", "entryUUID", "5c0f9bb2-7d6d-4d0e-9f0b-000000000001"],
    ]);
  return [operation, name, operation !== "add" && below(3) === 0 ? [] : some(2, () => pick(VALUES[name]))];
}

function request() {
  const attributes = pick([
    [],
    ["*"],
    ["1.1"],
    some(3, () => spelling(pick(ATTRIBUTES))),
    ["cn", "entryDN", "structuralObjectClass", "hasSubordinates"],
  ]);
  const search = () => [
    "search",
    pick([BASE, BASE, anyDn()]),
    {
      scope: pick(["sub", "sub", "one", "base", "children"]),
      filter: filter(),
      attributes,
      typesOnly: below(10) === 0,
    },
  ];
  const modify = () => ["modify", person(), change()];
  const compare = (name = pick(ATTRIBUTES)) => ["compare", anyDn(), name, pick(VALUES[name])];
  const rename = () => [
    "rename",
    person(),
    uid(),
    { deleteOldRdn: below(2) === 0, newParent: pick([undefined, pick(UNITS), `ou=none,${BASE}`]) },
  ];
  const remove = () => ["delete", pick([person(), person(), BASE])];
  return pick([search, search, search, search, search, newPerson, modify, modify, modify, compare, rename, remove])();
}

/** Order is not part of an answer, and OpenLDAP rewrites the DNs in values. */
function comparable({ code, matchedDn, entries = [] }) {
  const describeEntry = ({ dn, ...attributes }) => {
    const values = Object.entries(attributes).map(([name, list]) => [
      name,
      (name === "seeAlso" ? list.map((one) => Dn.parse(one).text) : list).sort(),
    ]);
    return [dn, Object.fromEntries(values)];
  };
  return {
    code,
    matchedDn: code === 32 ? matchedDn : undefined,
    entries: Object.fromEntries(entries.map(describeEntry)),
  };
}

describe.skipIf(lacks("slapd"))("beside a real OpenLDAP", () => {
  let ours, theirs;
  beforeAll(async () => {
    const peer = await startOpenLdap();
    [ours, theirs] = [(await startFront()).root, await connect(peer.url, peer.manager.dn, peer.manager.password)];
    for (const client of [ours, theirs])
      for (const dn of UNITS) await must(client.add(dn, { objectClass: "organizationalUnit" }));
  });
  afterAll(cleanUp);

  test(`${ROUNDS} searches and updates get the same entries and result codes`, async () => {
    const codes = new Set();
    let entries = 0;
    const last = ["search", BASE];
    for (const [method, ...args] of [
      ...Array.from({ length: 60 }, newPerson),
      ...Array.from({ length: ROUNDS }, request),
      last,
    ]) {
      const [actual, expected] = [await ours[method](...args), await theirs[method](...args)];
      const verdict = process.env.DIFFERENTIAL_ROUNDS ? expect.soft : expect;
      verdict(comparable(actual), `${method} ${JSON.stringify(args)}: ${expected.message}`).toEqual(
        comparable(expected),
      );
      codes.add(expected.code);
      entries += expected.entries?.length ?? 0;
    }
    expect([...codes]).toEqual(expect.arrayContaining([0, 5, 6, 16, 19, 20, 21, 32, 65, 66, 68]));
    expect(entries).toBeGreaterThan(ROUNDS);
  });

  test("a size limit cuts both at the same count", async () => {
    const total = (await theirs.search(BASE)).entries.length;
    for (const sizeLimit of [1, total - 1, total]) {
      const [actual, expected] = [await ours.search(BASE, { sizeLimit }), await theirs.search(BASE, { sizeLimit })];
      expect([actual.code, actual.entries.length]).toEqual([expected.code, expected.entries.length]);
    }
  });

  test("the attribute types that both know have the same OIDs and names", async () => {
    const { attributeTypes } = await theirs.read("cn=Subschema", "attributeTypes");
    const oids = new Map(
      attributeTypes.flatMap((text) =>
        /NAME (\([^)]*\)|\S+)/
          .exec(text)[1]
          .match(/[\w-]+/g)
          .map((name) => [name, text.split(" ")[1]]),
      ),
    );
    const shared = ATTRIBUTE_TYPES.flatMap(({ names, oid }) =>
      names.filter((name) => oids.has(name)).map((name) => [name, oid]),
    );
    expect(shared.length).toBeGreaterThan(100);
    expect(shared).toEqual(shared.map(([name]) => [name, oids.get(name)]));
  });
});
