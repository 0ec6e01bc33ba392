// One user can neither keep the others out, nor learn or gain what is not theirs.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { fernbind, ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { DIRECTORIES, startWithLinks } from "../support/directories.js";
import { GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

const numbered = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const anyOf = (count, term) => `(|${numbered(count, term).join("")})`;

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing)(`on ${directory.name}`, () => {
    let world, portal;
    beforeAll(async () => {
      world = await startWithLinks(directory);
      portal = await startPortal(world.url);
    });
    afterAll(cleanUp);

    test("the portal's logins never reach the root password, nor its count", async () => {
      const username = (await world.root.whoAmI()).slice("dn:".length);
      const before = world.audit().length;
      const change = { username, oldPassword: ROOT_PASSWORD, newPassword: PASSWORD };
      expect((await portal.send("/login", { form: { username, password: ROOT_PASSWORD } })).status).toBe(401);
      expect((await portal.send("/api/v1/expired-password", { json: change })).status).toBe(403);
      expect(
        world
          .audit()
          .slice(before)
          .map(({ reason }) => reason),
      ).toEqual(["unknown name", "unknown name"]);
      const guesses = [username, "local root"].flatMap((name) =>
        numbered(12, () => portal.send("/login", { form: { username: name, password: "guess" } })),
      );
      await Promise.race(guesses);
      expect(await world.bindCode(username, ROOT_PASSWORD)).toBe(0);
      await Promise.all(guesses);
    });

    test("failures under one name slow another the same, whether or not the user exists", async () => {
      const { uid, mail } = await world.addUser();
      const turnedAway = async (name) =>
        (await Promise.all(numbered(5, () => world.bindCode(name, "guess")))).includes(51);
      const slowed = await Promise.all(
        [
          [uid, mail],
          ["ghost", "ghost@example.com"],
        ].map(async ([name, address]) => {
          await turnedAway(name);
          return [await turnedAway(address), await turnedAway(`uid=${name},${PEOPLE}`)];
        }),
      );
      expect(slowed).toEqual([
        [false, true],
        [false, true],
      ]);
    });

    test("a user cannot pile up passwords", async () => {
      const { dn } = await world.addUser();
      const client = await world.connect(dn, PASSWORD);
      const codes = [];
      for (let count = 0; count < 8; count++)
        codes.push((await client.modify(dn, ["add", "userPassword", `one more ${count}`])).code);
      expect(codes).toEqual(world.peer ? Array(8).fill(19) : [...Array(7).fill(0), 19]);
      expect(
        (
          await client.replace(
            dn,
            "userPassword",
            numbered(9, (n) => `a new one ${n}`),
          )
        ).code,
      ).toBe(19);
      const hidden = [
        ["add", "userPassword", "yet one more 1"],
        ["replace", "userPassword;lang-en"],
      ];
      expect((await client.modify(dn, ...hidden)).code).toBe(world.peer ? 19 : 17);
      await must(client.modify(dn, ["delete", "userPassword"], ["add", "userPassword", "just the one 1"]));
    });

    test("users give themselves only proper addresses, and may keep what an admin gave them", async () => {
      const [{ dn }, other] = [await world.addUser({ mail: "support@example.com" }), await world.addUser()];
      const client = await world.connect(dn, await world.login(dn));
      const refused = ["newhire", "a@b@c", "a b@example.com", "a@", "Postmaster@example.com", "abuse+x@example.com"];
      for (const address of [...refused, "list-request@example.com", other.mail]) {
        expect((await client.replace(dn, "rfc822Mailbox", address)).code, address).toBe(19);
      }
      expect((await client.rename(dn, "mail=postmaster@example.com", { deleteOldRdn: false })).code).toBe(19);
      await must(client.replace(dn, "mail", ["support@example.com", "o'neil+tag@mail.example.com"]));
      const { kind, scope, token } = (await world.root.own("mintLink", { kind: "user" })).json;
      const form = { kind, scope, token, username: "new", password: PASSWORD, mail: "hostmaster@example.com" };
      expect(await client.own("redeemLink", form)).toMatchObject({
        code: 19,
        message: expect.stringContaining("role"),
      });
    });

    test("in an admin's command, a name without @ is never a mail value", async () => {
      const [{ dn }, admin] = [await world.addUser({ mail: "newhire" }), await world.addAdmin()];
      const cookie = await portal.logIn(admin.uid);
      const client = await world.connect(admin.dn, PASSWORD);
      const env = { FERNBIND_ROOT_PASSWORD: PASSWORD };
      expect([
        (await portal.send("/api/v1/users/newhire/groups/admins", { method: "PUT", cookie })).status,
        (await client.own("mintLink", { kind: "reset", user: "newhire" })).code,
        (await client.own("revokeUser", { user: "newhire" })).code,
        (await client.passwordModify({ user: "newhire", fresh: "a new one 123" })).code,
        (await fernbind(["user", "lock", "newhire", "--ldap-url", world.url, "--bind-dn", admin.dn], { env })).code,
      ]).toEqual([404, 32, 32, 32, 1]);
      expect(await (await world.connect("newhire", PASSWORD)).whoAmI()).toBe(`dn:${dn}`);
    });

    test("an admin's old cookie changes nobody until the password is given, and then the change goes on", async () => {
      const [admin, { uid, dn }] = [await world.addAdmin(), await world.addUser()];
      const old = await portal.logIn(admin.uid);
      world.clock.advance(901);
      const api = await portal.send(`/api/v1/users/${uid}/groups/admins`, { method: "PUT", cookie: old });
      expect([api.status, api.json.code]).toEqual([403, "recent-login-needed"]);
      const join = (form) => portal.send(`/users/${uid}/join`, { form: { group: "admins", ...form }, cookie: old });
      expect((await join()).text).toMatch(/Confirm that it is you.*name="group" value="admins"/);
      expect((await join({ recentLoginPassword: "wrong" })).text).toMatch(/password is wrong.*value="admins"/);
      const isAdmin = async () => (await (await world.connect(dn, PASSWORD)).own("session")).json.admin;
      expect(await isAdmin()).toBe(false);
      const { status, cookie } = await join({ recentLoginPassword: PASSWORD });
      expect([status, await isAdmin()]).toEqual([303, true]);
      expect([
        (await portal.send("/auth", { cookie })).status,
        (await portal.send("/auth", { cookie: old })).status,
      ]).toEqual([200, 401]);

      await world.set("fernbind-recent-login-secs", []);
      world.clock.advance(901);
      expect((await portal.send(`/api/v1/users/${uid}/groups/admins`, { method: "DELETE", cookie })).status).toBe(204);
      expect((await fernbind(["check", "--dir", world.folder])).stdout).toContain(
        "config set fernbind-recent-login-secs 900",
      );
    });
  });
}

describe("the embedded directory", () => {
  const BIG = `cn=big,${GROUPS}`;
  let world, user, client;
  beforeAll(async () => {
    world = await startFront();
    user = await world.addUser();
    client = await world.connect(user.dn, PASSWORD);
    // In capitals, so that no short cut for plain names makes them quick to compare.
    const member = [...numbered(20_000, (index) => `UID=gone${index},${PEOPLE}`), user.dn];
    await must(world.root.add(BIG, { objectClass: "groupOfNames", member }));
  });
  afterAll(cleanUp);

  /** The front runs in this process, so each turn of the event loop is one in which it could serve another client. */
  async function turnsDuring(work) {
    let turns = 0;
    let waiting = setImmediate(function count() {
      turns++;
      waiting = setImmediate(count);
    });
    const answer = await work.finally(() => clearImmediate(waiting));
    return { turns, ...answer };
  }

  test.each([
    ["the members of a large group", PEOPLE, () => anyOf(10, () => `(memberOf=${BIG})`), () => user.dn],
    ["one large entry, value by value", BIG, () => `(member~=${user.dn})`, () => BIG],
  ])("a search through %s is right, and lets others run", async (_name, base, filter, found) => {
    const { turns, dns } = await turnsDuring(client.search(base, { filter: filter(), attributes: ["1.1"] }));
    expect(dns).toEqual([found()]);
    expect(turns).toBeGreaterThan(10);
  });

  test("a large group comes back whole, and so do the many matches of one index", async () => {
    expect((await client.read(BIG)).member).toHaveLength(20_001);
    await Promise.all(
      numbered(600, (index) =>
        world.root.add(`cn=${index},${GROUPS}`, { objectClass: "groupOfNames", member: user.dn }),
      ),
    );
    expect(new Set((await client.search(GROUPS, { filter: `(member=${user.dn})` })).dns).size).toBe(601);
  });

  test("what a filter costs tells nothing of a hidden entry", async () => {
    const description = "é".repeat(100_000);
    await must(world.root.add(`cn=hidden,${SUFFIX}`, { objectClass: "device", serialNumber: "42", description }));
    const costly = anyOf(50, (index) => `(description=*${index}*)`);
    const codeFor = async (asker, guess) =>
      (await asker.search(SUFFIX, { filter: `(&(serialNumber=${guess})${costly})` })).code;
    expect([await codeFor(client, 41), await codeFor(client, 42), await codeFor(world.root, 42)]).toEqual([0, 0, 11]);
  });

  test("the root DN binds on loopback while the queue for hashing is full", async () => {
    const clients = await Promise.all(numbered(200, () => world.connect()));
    const flood = clients.map((each, index) => each.bind(`flood${index}`, "guess"));
    await Promise.any(flood.map(async (answer) => expect((await answer).code).toBe(51)));
    expect(await world.bindCode(ROOT_DN, ROOT_PASSWORD)).toBe(0);
    await Promise.all(flood);
  });
});
