import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { linkPath } from "../../client/links.js";
import { key } from "../../dse/keys.js";
import { bindingOf, idOf, mint, uniqueExpiry, verify } from "../../ldap-server/tokens/one-time.js";
import { fernbind } from "../support/command.js";
import { allowLinks, DIRECTORIES, HOSTS, startUpstreamFront } from "../support/directories.js";
import { ADMINS, GROUPS, KEY, PASSWORD, PEOPLE, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, run } from "../support/system.js";

const NEXT = "second pass-word 2";

describe("the format", () => {
  const secret = Buffer.from("secretkey");
  const binding = { purpose: "register domain", type: "rhel-idm", scope: "123456" };
  const token = "F3n-iOZn1VI.wbzIH7v-kRrdvfIvia4nBKAvEpIKGdv6MSIFXeUtqVY";

  test("matches the domain registration token's test vector", () => {
    expect(mint(secret, binding, 1691662998988903762n)).toBe(token);
    expect([verify([secret], binding, token), idOf(token)]).toEqual([
      1691662998988,
      "7b160558-8273-5a24-b559-6de3ff053c63",
    ]);
  });

  test("has one spelling", () => {
    for (const other of [
      `${token}=`,
      token.replace(".", "=."),
      token.replace("VI.", "VJ."),
      token.replace(/Y$/, "Z"),
      token.replaceAll("-", "+"),
      `${token}\n`,
    ]) {
      expect(verify([secret], binding, other), other).toBeUndefined();
    }
  });

  test("no purpose and type start with another, so no two can join to the same bytes", () => {
    const bindings = [1, 2].flatMap((version) => ["user", "host", "reset"].map((kind) => bindingOf(kind, "", version)));
    const joined = bindings.map(({ purpose, type }) => purpose + type);
    expect(joined.map((one) => joined.filter((other) => other.startsWith(one)).length)).toEqual(Array(6).fill(1));
  });

  test("expiries within one millisecond differ", () => {
    expect(new Set(Array.from({ length: 10_000 }, () => uniqueExpiry(1000))).size).toBe(10_000);
  });
});

for (const { name, isMissing, start } of DIRECTORIES) {
  describe.skipIf(isMissing)(`one-time links on ${name}`, () => {
    let world, fronts, portal;
    const mintLink = async (wanted = { kind: "user" }) => (await must(world.root.own("mintLink", wanted))).json;
    const redeem = async ({ kind, scope, token }, form, front = world) =>
      (await front.connect()).own("redeemLink", { kind, scope, token, password: PASSWORD, ...form });

    beforeAll(async () => {
      world = await start();
      fronts = [world, world.peer ? await startUpstreamFront(world.peer, { primaryKey: [await world.key()] }) : world];
      portal = await startPortal(world.url);
      if (!world.peer) return;
      const link = await mintLink();
      expect(await redeem(link, { username: "early" })).toMatchObject({
        code: 50,
        message: expect.stringContaining("check --ldif"),
      });
      await allowLinks(world.peer);
      await must(redeem(link, { username: "early" }));
    });
    afterAll(cleanUp);

    test("minting needs an admin's password bind, and lasts 2 hours unless told, at most 7 days", async () => {
      const [admin, user] = [await world.addUser(), await world.addUser()];
      await must(world.admin.modify(ADMINS, ["add", "member", admin.dn]));
      const binds = [[admin.dn, PASSWORD], [admin.dn, await world.login(admin.dn)], [user.dn, PASSWORD], []];
      const answers = await Promise.all(
        binds.map(async (bind) => (await world.connect(...bind)).own("mintLink", { kind: "user" })),
      );
      expect(answers.map(({ code }) => code)).toEqual([0, 53, 50, 53]);
      expect(Math.round((Date.parse(answers[0].json.expiresAt) - Date.now()) / 60_000)).toBe(120);
      for (const [wanted, code] of [
        [{ lifetime: 604801 }, 19],
        [{ parent: `ou=none,${SUFFIX}` }, 32],
        [{ parent: `ou=fernbind,${SUFFIX}` }, 32],
      ]) {
        expect((await world.root.own("mintLink", { kind: "user", ...wanted })).code).toBe(code);
      }
    });

    test("8 racing uses make exactly one entry, and deleting it does not bring the link back", async () => {
      const link = await mintLink();
      const answers = await Promise.all(
        [0, 1, 2, 3, 4, 5, 6, 7].map((n) => redeem(link, { username: `racer${n}` }, fronts[n % 2])),
      );
      expect(answers.map(({ code }) => code).sort()).toEqual([0, ...Array(7).fill(49)]);
      const { entries } = await world.admin.search(PEOPLE, {
        filter: "(uid=racer*)",
        attributes: ["entryUUID", "userPassword"],
      });
      expect(entries).toHaveLength(1);
      const [{ dn, entryUUID, userPassword }] = entries;
      if (world.peer) expect(userPassword[0]).toMatch(/^\{/);
      else expect(entryUUID).toEqual([link.id]);
      expect(await world.bindCode(dn, PASSWORD)).toBe(0);
      await must(world.admin.delete(dn));
      await world.front.upkeep();
      expect(String((await redeem(link, { username: "again" })).value)).toBe("used");

      const lines = [...new Set(fronts)]
        .flatMap((front) => front.audit())
        .filter(({ tokenId, event }) => tokenId === link.id && event !== "refusal");
      expect(lines).toMatchObject([
        { event: "issue", dn: expect.stringContaining("Manager") },
        { event: "link-use", dn },
      ]);
      expect(world.auditText()).not.toContain(link.token.slice(12));
    });

    test("opening it and a refused form spend nothing; a name cannot be taken over, nor inherit a group", async () => {
      const [link, other] = [await mintLink(), await world.addUser()];
      await must(
        world.admin.add(`cn=stale,${GROUPS}`, {
          objectClass: "groupOfNames",
          cn: "stale",
          member: `uid=former,${PEOPLE}`,
        }),
      );
      const path = linkPath(link);
      const form = { username: "newcomer", name: "Zoë, <the> *", mail: "new@example.com", password: PASSWORD };
      for (const method of ["GET", "HEAD"]) expect((await portal.send(path, { method })).status).toBe(200);
      for (const [fault, status] of [
        [{ password: "short" }, 422],
        [{ username: "a,ou=x" }, 422],
        [{ username: "root" }, 422],
        [{ username: other.uid }, 409],
        [{ mail: other.mail }, 409],
        [{ username: "former" }, 409],
      ]) {
        expect((await portal.send(path, { form: { ...form, ...fault } })).status, JSON.stringify(fault)).toBe(status);
      }
      const { cookie } = await portal.send(path, { form });
      expect((await portal.send("/api/v1/me", { cookie })).json).toMatchObject({
        uid: "newcomer",
        name: form.name,
        groups: [],
      });
    });

    test("a reset sets one user's password and ends their tokens, but not those of a new owner of the name", async () => {
      const { dn, uid } = await world.addUser();
      const token = await world.login(dn);
      const [link, spare] = [
        await mintLink({ kind: "reset", user: uid }),
        await mintLink({ kind: "reset", user: uid }),
      ];
      await must(redeem(link, { password: NEXT }));
      expect(await Promise.all([token, PASSWORD, NEXT].map((secret) => world.bindCode(dn, secret)))).toEqual([
        49, 49, 0,
      ]);
      expect((await redeem(link, {})).code).toBe(49);
      await must(world.admin.delete(dn));
      await world.addUser({ uid });
      expect(String((await redeem(spare, { password: NEXT })).value)).toBe("no-account");
    });

    test.skipIf(lacks("curl"))(
      "the command that invite --host prints creates the host's entry and prints its credential",
      async () => {
        const { stdout } = await fernbind(["invite", "--host", "--ldap-url", world.url, "--portal-url", portal.base]);
        const onHost = () =>
          run("bash", ["-c", `hostname() { echo Web1.example.com; }; ${stdout}`], { env: { no_proxy: "*" } });
        const [, dn, password] = /^dn: (.*)\npassword: (.*)\n$/.exec((await onHost()).stdout);
        expect([dn, await world.bindCode(dn, password)]).toEqual([`cn=web1.example.com,${HOSTS}`, 0]);
        expect(await onHost()).toMatchObject({ code: 22, stdout: "This link has been used already.\n" });
      },
    );

    test("expired, overlong and wrong-scope links each get a clear page", async () => {
      const link = await mintLink();
      const linkKey = key
        .parse(await world.key())
        .linkKey()
        .bytes();
      const lasting = (days) =>
        mint(linkKey, bindingOf("user", link.scope, 2), uniqueExpiry(Date.now() + days * 86_400_000));
      for (const [change, status, words] of [
        [{ token: lasting(-1) }, 410, "has expired"],
        [{ token: lasting(8) }, 410, "longer than 7 days"],
        [{ token: lasting(1) }, 404, "not valid"],
        [{ scope: GROUPS }, 404, "not valid"],
        [{ kind: "host" }, 404, "not valid"],
        [{ token: `${link.token}=` }, 404, "not valid"],
        [{ token: "x".repeat(5000) }, 404, "not complete"],
      ]) {
        const path = linkPath({ ...link, ...change });
        for (const answer of [
          await portal.send(path),
          await portal.send(path, { form: { username: "x", password: PASSWORD } }),
        ]) {
          expect([answer.status, answer.text]).toEqual([status, expect.stringContaining(words)]);
        }
      }
    });

    test("a link survives rotations for days, but not the emergency stop", async () => {
      await world.set("nsslapd-idletimeout", "0");
      const { stdout } = await fernbind([
        "reset-link",
        (await world.addUser()).uid,
        "--lifetime",
        "7d",
        "--ldap-url",
        world.url,
      ]);
      const status = async () => (await portal.send(new URL(stdout).pathname)).status;
      for (let round = 0; round < 2; round++) await fernbind(["keys", "rotate", "--ldap-url", world.url]);
      world.clock.advance(6 * 86400);
      await world.front.upkeep();
      expect(await status()).toBe(200);
      await world.set(KEY, []);
      expect(await status()).toBe(404);
    });
  });
}
