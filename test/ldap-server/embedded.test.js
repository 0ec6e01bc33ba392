// What the comparison with OpenLDAP cannot show: access rules, passwords, groups and paging.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { findPage, pagedResultsControl } from "../../protocol/controls.js";
import { fernbind } from "../support/command.js";
import { ADMINS, GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { cleanUp, mustRun } from "../support/system.js";

let world, root;
beforeAll(async () => ({ root } = world = await startFront()));
afterAll(cleanUp);

async function boundUser(attributes) {
  const user = await world.addUser(attributes);
  return { ...user, client: await world.connect(user.dn, PASSWORD) };
}

async function storedHash(dn) {
  const { stdout } = await fernbind(["export", "--dir", world.folder]);
  return /^userPassword: (.*)/m.exec(stdout.slice(stdout.indexOf(`dn: ${dn}\n`)))[1];
}

describe("access", () => {
  test("anonymous reads the root DSE and the schema, and nothing else", async () => {
    const client = await world.connect();
    const rootDse = await client.read("", "+");
    expect(rootDse.namingContexts).toEqual([SUFFIX]);
    expect((await client.read(rootDse.subschemaSubentry[0], "attributeTypes")).attributeTypes.length).toBeGreaterThan(
      100,
    );
    const answers = [
      client.search(SUFFIX),
      client.search(`uid=nobody,${PEOPLE}`),
      client.compare(PEOPLE, "ou", "people"),
      client.delete(ADMINS),
    ];
    expect((await Promise.all(answers)).map(({ code }) => code)).toEqual([50, 50, 50, 50]);
  });

  test("users read people and groups, but not other kinds of entry", async () => {
    const [{ client }, other] = [await boundUser(), await world.addUser()];
    const device = `cn=vault,${SUFFIX}`;
    await must(root.add(device, { objectClass: "device" }));
    const { dns } = await client.search(SUFFIX);
    expect(dns).toEqual(expect.arrayContaining([other.dn, ADMINS]));
    expect(dns).not.toContain(device);
    expect(await client.search(`cn=x,${device}`)).toMatchObject({ code: 32, matchedDn: SUFFIX });
  });

  test("users edit the listed attributes of their own entry, and the list is a setting", async () => {
    const [{ dn, client }, other] = [await boundUser(), await world.addUser()];
    expect((await client.replace(dn, "displayName;lang-es", "Yo")).code).toBe(0);
    const refused = [
      client.replace(dn, "title", "Boss"),
      client.replace(dn, "nsAccountLock", "false"),
      client.modify(dn, ["add", "objectClass", "posixAccount"]),
      client.replace(other.dn, "displayName", "x"),
      client.modify(ADMINS, ["add", "member", dn]),
      client.passwordModify({ user: other.dn, fresh: "long enough now" }),
      client.rename(dn, "uid=root"),
      client.delete(dn),
    ];
    expect(new Set((await Promise.all(refused)).map(({ code }) => code))).toEqual(new Set([50]));
    await must(root.modify("cn=config", ["add", "fernbind-self-writable", "title"]));
    expect((await client.replace(dn, "title", "Boss")).code).toBe(0);
  });

  test("members of cn=admins manage entries, for just as long as they are members", async () => {
    const [{ dn, client }, other] = [await boundUser(), await world.addUser()];
    await must(root.modify(ADMINS, ["add", "member", dn]));
    expect((await client.replace(other.dn, "title", "Clerk")).code).toBe(0);
    await must(root.modify(ADMINS, ["delete", "member", dn]));
    expect((await client.delete(other.dn)).code).toBe(50);
  });

  test("nobody, not even the root DN, reads or probes a password hash", async () => {
    const hash = "{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=";
    const { dn } = await world.addUser({ userPassword: hash });
    expect(JSON.stringify(await root.read(dn, "*", "+", "userPassword", "2.5.4.35"))).not.toMatch(/userPassword|SHA/);
    for (const filter of [
      "(userPassword=*)",
      "(!(userPassword=*))",
      `(2.5.4.35=${hash})`,
      "(!(userPassword=x))",
      `(:2.5.13.17:=${hash})`,
      "(userPassword:2.5.13.18:=~)",
    ]) {
      expect((await root.search(dn, { filter })).dns, filter).toEqual([]);
    }
    expect((await root.compare(dn, "userPassword", hash)).code).toBe(50);
    expect((await root.modify(dn, ["delete", "userPassword", hash])).code).toBe(50);
    expect((await root.add(`userPassword=in-the-dn,${PEOPLE}`, { objectClass: "account", uid: "x" })).code).toBe(64);
  });

  test("a user cannot take another's login name through their own mail, even in a race", async () => {
    const [first, second, victim] = [await boundUser(), await boundUser(), await world.addUser()];
    for (const [name, value] of [
      ["mail", victim.mail.toUpperCase()],
      ["mail", ` ${victim.uid} `],
      ["rfc822Mailbox;lang-en", victim.mail],
    ]) {
      expect((await first.client.modify(first.dn, ["add", name, value])).code).toBe(19);
    }
    const race = await Promise.all(
      [first, second].map(({ dn, client }) => client.replace(dn, "mail", "prize@example.com")),
    );
    expect(race.map(({ code }) => code).sort()).toEqual([0, 19]);
  });

  test("nsAccountLock refuses the right password as it does a wrong one, and ends an open password bind", async () => {
    const { dn, client } = await boundUser();
    await must(root.replace(dn, "nsAccountLock", "TRUE"));
    expect((await client.search(dn)).code).toBe(49);
    expect(await client.bind(dn, PASSWORD)).toEqual(await client.bind(dn, "wrong"));
    expect((await root.replace(dn, "nsAccountLock", "yes")).code).toBe(21);
  });
});

describe("passwords", () => {
  test("clear text is stored as argon2id, and an older hash is upgraded at login without ending tokens", async () => {
    expect(await storedHash((await world.addUser()).dn)).toMatch(/^\{ARGON2\}\$argon2id\$/);
    const { dn } = await world.addUser({ userPassword: "{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=" });
    await world.set("nsslapd-enable-upgrade-hash", "off");
    const token = await world.login(dn, "hello");
    expect(await storedHash(dn)).toMatch(/^\{SHA\}/);
    await world.set("nsslapd-enable-upgrade-hash", "on");
    await world.login(dn, "hello");
    expect(await storedHash(dn)).toMatch(/^\{ARGON2\}/);
    expect([await world.bindCode(dn, "hello"), await world.bindCode(dn, token)]).toEqual([0, 0]);
  });

  test("the minimum length is a setting, counts characters, and cannot be dodged with a ready hash", async () => {
    const { dn, client } = await boundUser();
    await world.set("passwordMinLength", "12");
    const tooShort = { code: 19, message: "a password must be at least 12 characters long" };
    expect(await client.passwordModify({ fresh: "üüüüüüüüüüü" })).toMatchObject(tooShort);
    expect(await client.replace(dn, "userPassword", "eleven char")).toMatchObject(tooShort);
    expect((await client.replace(dn, "userPassword", "{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=")).code).toBe(19);
    expect((await root.replace(dn, "userPassword", "{SHA3}XUFAKrxLKna5cZ2REBfFkg==")).code).toBe(19);
    expect(
      (await client.modify(dn, ["delete", "userPassword", PASSWORD], ["add", "userPassword", "{twelve} chars"])).code,
    ).toBe(0);
    expect(await world.bindCode(dn, "{twelve} chars")).toBe(0);
    await world.set("passwordMinLength", []);
  });

  test("after pwdReset, there is no token until the password has been changed", async () => {
    const { client } = await boundUser({ pwdReset: "TRUE" });
    expect((await client.token()).code).toBe(53);
    await must(client.passwordModify({ old: PASSWORD, fresh: "my very own now" }));
    expect((await client.token()).code).toBe(0);
  });

  const slappasswd =
    (...args) =>
    (secret) =>
      mustRun("/usr/sbin/slappasswd", [...args, "-s", secret]);
  const fromModule = (name, scheme) =>
    slappasswd("-o", "module-path=/usr/lib/ldap", "-o", `module-load=${name}`, "-h", scheme);
  test.skipIf(lacks("slapd")).each([
    ["{SHA}", slappasswd("-h", "{SHA}")],
    ["{SSHA}", slappasswd("-h", "{SSHA}")],
    ["{SSHA256}", fromModule("pw-sha2", "{SSHA256}")],
    ["{SSHA512}", fromModule("pw-sha2", "{SSHA512}")],
    ["{ARGON2}", fromModule("argon2", "{ARGON2}")],
    ["{CRYPT} with SHA-512", slappasswd("-h", "{CRYPT}", "-c", "$6$rounds=2000$%.16s")],
    ["{CRYPT} with SHA-256", slappasswd("-h", "{CRYPT}", "-c", "$5$%.8s")],
    ["{CRYPT} with bcrypt", slappasswd("-h", "{CRYPT}", "-c", "$2b$05$%.22s")],
  ])("%s from OpenLDAP's slappasswd verifies", async (_scheme, hashOf) => {
    // 64 bytes is the length at which SHA-crypt's blocks come out even.
    for (const secret of ["pässword-1", "x".repeat(64)]) {
      const { dn } = await world.addUser({ userPassword: (await hashOf(secret)).trim() });
      expect([await world.bindCode(dn, `${secret}x`), await world.bindCode(dn, secret)]).toEqual([49, 0]);
    }
  });
});

describe("groups", () => {
  test("membership and memberOf follow renames, moves of a whole subtree, and deletes", async () => {
    const team = `ou=team,${PEOPLE}`;
    await must(root.add(team, { objectClass: "organizationalUnit" }));
    const { dn, uid } = await world.addUser();
    const [plain, unique, posix] = ["plain", "unique", "posix"].map((name) => `cn=${name},${GROUPS}`);
    await must(root.add(plain, { objectClass: "groupOfNames", member: dn.toUpperCase() }));
    await must(root.add(unique, { objectClass: "groupOfUniqueNames", uniqueMember: dn }));
    await must(root.add(posix, { objectClass: "posixGroup", gidNumber: "7", memberUid: uid }));
    const members = async () => [
      (await root.read(plain)).member,
      (await root.read(unique)).uniqueMember,
      (await root.read(posix)).memberUid,
    ];

    await must(root.rename(dn, "uid=moved", { newParent: team }));
    await must(root.rename(team, "ou=crew"));
    const moved = `uid=moved,ou=crew,${PEOPLE}`;
    expect(await members()).toEqual([[moved], [moved], ["moved"]]);
    expect((await root.read(moved, "memberOf")).memberOf).toEqual([plain, unique]);
    expect((await root.search(SUFFIX, { filter: `(memberOf=${unique.toUpperCase()})` })).dns).toEqual([moved]);
    await must(root.delete(moved));
    expect(await members()).toEqual([undefined, undefined, undefined]);
  });
});

test("attributes outside the schema are case-insensitive text, and bytes stay intact", async () => {
  const bytes = Buffer.from([0, 0x81, 0xff, 0x20]);
  const { dn } = await world.addUser({
    favouriteFern: "Maiden  Hair",
    "x-blob": bytes,
    "userCertificate;binary": bytes,
  });
  expect((await root.search(PEOPLE, { filter: "(FAVOURITEFERN=maiden h*)" })).entries).toMatchObject([
    { dn, favouriteFern: ["Maiden  Hair"] },
  ]);
  const { raw } = await root.search(dn, { attributes: ["x-blob", "userCertificate"] });
  expect(raw[0].attributes).toEqual([
    { name: "x-blob", values: [bytes] },
    { name: "userCertificate;binary", values: [bytes] },
  ]);
});

test("values too long for an index key are still found, and a DN that is too long is refused", async () => {
  const cn = "long ".repeat(1000);
  const { dn } = await world.addUser({ cn });
  expect((await root.search(SUFFIX, { filter: `(cn=${cn.toUpperCase()})` })).dns).toEqual([dn]);
  expect((await root.add(`cn=${"x".repeat(2500)},${PEOPLE}`, { objectClass: "device" })).code).toBe(64);
  expect((await root.search(`cn=${"x".repeat(2500)},${PEOPLE}`)).code).toBe(32);
});

test("pages cover each entry once while entries come and go, and a cookie works once", async () => {
  const before = (await root.search(PEOPLE)).dns;
  const page = (cookie) => root.search(PEOPLE, { controls: [pagedResultsControl({ size: 4, cookie })] });
  const seen = [];
  const cookies = [Buffer.alloc(0)];
  do {
    const { dns, controls } = await must(page(cookies.at(-1)));
    seen.push(...dns);
    cookies.push(findPage(controls).cookie);
    await must(root.delete((await world.addUser()).dn));
  } while (cookies.at(-1).length > 0);
  expect(seen).toEqual(before);
  expect((await page(cookies[1])).code).toBe(53);
});

describe("no request holds up the server for long", () => {
  const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));

  test("a filter that would compare one large entry over and over is refused, while many cheap terms are fine", async () => {
    const { dn, uid, client } = await boundUser({ description: "é".repeat(100_000) });
    const anyOf = (count, term) => ({ filter: `(|${numbered(count, term).join("")})` });
    expect(
      (
        await (
          await world.connect()
        ).search(
          "cn=Subschema",
          anyOf(2000, () => "(:2.5.13.2:=x)"),
        )
      ).code,
    ).toBe(11);
    expect(
      (
        await client.search(
          dn,
          anyOf(50, (n) => `(description=*${n}*)`),
        )
      ).code,
    ).toBe(11);
    expect(
      (
        await client.search(
          PEOPLE,
          anyOf(4000, (n) => `(uid=${n === 3999 ? uid : n})`),
        )
      ).dns,
    ).toEqual([dn]);
  });

  test("users' writes and entries are bounded, and admins' are not", async () => {
    const { dn, client } = await boundUser();
    const additions = (count, prefix) => numbered(count, (n) => ["add", "description", `${prefix}${n}`]);
    expect((await client.modify(dn, ...additions(101, "a"))).code).toBe(11);
    expect((await client.replace(dn, "jpegPhoto", Buffer.alloc(1_100_000))).code).toBe(11);
    await must(root.modify(dn, ...additions(20_000, "b")));
    expect([
      (await client.modify(dn, ...additions(1, "c"))).code,
      (await client.replace(dn, "description", "short")).code,
    ]).toEqual([11, 0]);
  });

  test("a large group is matched through its index", async () => {
    const [{ dn, client }, group] = [await boundUser(), `cn=everyone,${GROUPS}`];
    await must(
      root.add(group, { objectClass: "groupOfNames", member: [...numbered(30_000, (n) => `uid=m${n},${PEOPLE}`), dn] }),
    );
    const search = async (filter) => (await must(client.search(group, { filter, attributes: ["1.1"] }))).dns;
    expect(await search(`(|(member=cn=x)(member=cn=y)(member=${dn.toUpperCase()}))`)).toEqual([group]);
    expect(await search(`(|(member=cn=x)(!(member=${dn})))`)).toEqual([]);
  });
});

test("a state record that cannot be read gives 52, even for a locked user", async () => {
  const { dn } = await world.addUser();
  const token = await world.login(dn);
  const owner = (await root.read(dn, "entryUUID")).entryUUID[0].replaceAll("-", "");
  await must(root.replace(dn, "nsAccountLock", "true"));
  await world.front.services.directory.state.add({ kind: "from-the-future", owner, id: "1" });
  expect(await world.bindCode(dn, token)).toBe(52);
});
