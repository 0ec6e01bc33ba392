// The token rules of docs/protocol.md, revocation and app passwords, as one suite for every kind of directory.
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { encodeTokenRequest } from "../../protocol/extensions.js";
import { ControlOid, ExtensionOid } from "../../protocol/oids.js";
import { ROOT_PASSWORD } from "../support/command.js";
import { DIRECTORIES } from "../support/directories.js";
import { forge, newKey } from "../support/fernet.js";
import { KEY, PASSWORD, PEOPLE, SUFFIX, TTL } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks, PYTHON } from "../support/needs.js";
import { cleanUp, PROJECT, run } from "../support/system.js";

const NEXT = "second pass-word 2";

for (const { name, isMissing, start } of DIRECTORIES) {
  describe.skipIf(isMissing)(`on ${name}`, () => {
    let world;
    beforeAll(async () => (world = await start()));
    afterAll(cleanUp);
    afterEach(async () => {
      await world.set("nsslapd-enable-ldapssotoken", "on");
      await world.set(TTL, "3600");
      world.clock.frozenAt = undefined;
    });

    const loggedIn = async (attributes) => {
      const user = await world.addUser(attributes);
      return { ...user, token: await world.login(user.dn) };
    };
    const setLock = (dn, isLocked) => {
      const [attribute, value] = world.lock ?? ["nsAccountLock", "true"];
      return must(world.admin.replace(dn, attribute, isLocked ? value : []));
    };
    const appPassword = async (dn, input) => {
      const client = await world.connect(dn, PASSWORD);
      return (await must(client.own("createAppPassword", { name: "script", scope: "write", ...input }))).json;
    };

    test.skipIf(lacks("python3-ldap", "python3-cryptography"))(
      "the outside contract holds, through libldap",
      async () => {
        const admin = world.peer
          ? ["--root-dn", "cn=Front Manager", "--admin", ...Object.values(world.peer.manager)]
          : [];
        const { output } = await run(PYTHON, [
          join(PROJECT, "test/interop/token-contract"),
          world.url,
          ROOT_PASSWORD,
          ...admin,
        ]);
        expect(output).toBe("27 passed, 0 failed\n");
      },
    );

    describe("issuing", () => {
      test("the response has its name, the true lifetime and a short web-safe token", async () => {
        const client = await world.connect((await world.addUser({ uid: "long".repeat(35) })).dn, PASSWORD);
        const answer = await client.token();
        expect(answer).toMatchObject({ code: 0, name: ExtensionOid.tokenResponse, lifetime: 3600 });
        expect(answer.token).toMatch(/^[\w-]{100,253}={0,2}$/);
        const lifetimes = [];
        for (const wanted of [60, 0, -5, 99999])
          lifetimes.push((await client.token(encodeTokenRequest(wanted))).lifetime);
        expect(lifetimes).toEqual([60, 3600, 3600, 3600]);
        expect((await client.token(Buffer.from("junk"))).code).toBe(2);
      });

      test("only a password bind gets one", async () => {
        const { dn, token } = await loggedIn();
        const others = [await world.connect(), await world.connect(dn, token), world.root];
        for (const client of others) expect((await client.token()).code).toBe(53);
      });

      test("a connection bound with a password that has since been reset gets none, and cannot undo the reset", async () => {
        const { dn } = await world.addUser();
        const client = await world.connect(dn, PASSWORD);
        await must(world.admin.replace(dn, "userPassword", NEXT));
        const attempts = [
          client.token(),
          client.passwordModify({ fresh: PASSWORD }),
          client.replace(dn, "userPassword", PASSWORD),
          client.replace(dn, "mail", "thief@example.com"),
        ];
        expect((await Promise.all(attempts)).map(({ code }) => code)).toEqual([53, 53, 53, 53]);
      });

      test("the connection that changed its own password gets one", async () => {
        const { dn } = await world.addUser();
        const client = await world.connect(dn, PASSWORD);
        await must(client.passwordModify({ old: PASSWORD, fresh: NEXT }));
        expect(await world.bindCode(dn, (await client.token()).token)).toBe(0);
        await must(client.replace(dn, "userPassword", "third pass-word 3"));
        expect(await world.bindCode(dn, (await client.token()).token)).toBe(0);
      });

      test("switched off, the request gets 2 and tokens get 49", async () => {
        const { dn, token } = await loggedIn();
        await world.set("nsslapd-enable-ldapssotoken", "off");
        expect((await (await world.connect(dn, PASSWORD)).token()).code).toBe(2);
        expect(await world.bindCode(dn, token)).toBe(49);
      });
    });

    describe("binding", () => {
      test("a DN in any spelling, a uid and a mail address all name the user", async () => {
        const { dn, uid, mail, token } = await loggedIn();
        for (const spelling of [dn.toUpperCase(), dn.replaceAll(",", " , "), uid, mail.toUpperCase()]) {
          for (const secret of [PASSWORD, token])
            expect(await (await world.connect(spelling, secret)).whoAmI()).toBe(`dn:${dn}`);
        }
      });

      test("an ambiguous name, a wildcard and an empty name all fail", async () => {
        const { uid, mail, token } = await loggedIn();
        await world.addUser({ mail });
        for (const bad of [mail, `${uid.slice(0, -1)}*`, ""]) {
          expect([await world.bindCode(bad, PASSWORD), await world.bindCode(bad, token)]).toEqual([49, 49]);
        }
      });

      test("a failed bind leaves the connection anonymous", async () => {
        const { dn, token } = await loggedIn();
        const client = await world.connect(dn, PASSWORD);
        expect((await client.bind((await world.addUser()).dn, token)).code).toBe(49);
        expect(await client.whoAmI()).toBe("");
        expect((await client.replace(dn, "description", "x")).code).not.toBe(0);
      });

      test("with the token-only control, a password is not tried", async () => {
        const { dn, token } = await loggedIn();
        const client = await world.connect();
        const controls = [{ oid: ControlOid.tokenOnly, critical: true }];
        expect([
          (await client.bind(dn, PASSWORD, controls)).code,
          (await client.bind(dn, token, controls)).code,
        ]).toEqual([49, 0]);
      });

      test("a 389-DS token is held to the same checks, as far as its timestamp allows", async () => {
        const { dn } = await world.addUser({ uid: "MixedCase" });
        const [key, now] = [await world.key(), Date.now() / 1000];
        expect(await world.bindCode("mixedcase", forge(key, dn.toLowerCase(), now))).toBe(0);
        expect(await world.bindCode((await world.addUser()).dn, forge(key, dn, now + 5))).toBe(49);
        expect(await world.bindCode(dn, forge(key, dn, now + 120))).toBe(49);
        expect(await world.bindCode(dn, forge(key, dn, now - 600))).toBe(49);
        const token = forge(key, dn, now);
        await must((await world.connect(dn, token)).own("revokeToken"));
        expect([await world.bindCode(dn, token), await world.bindCode(dn, forge(key, dn, now))]).toEqual([49, 0]);
        await must(world.admin.replace(dn, "userPassword", NEXT));
        expect(await world.bindCode(dn, forge(key, dn, now))).toBe(49);
      });

      test("a payload of an unknown version is refused", async () => {
        const { dn } = await world.addUser();
        expect(await world.bindCode(dn, forge(await world.key(), Buffer.alloc(57, 2), Date.now() / 1000))).toBe(49);
        expect(world.audit().at(-1).reason).toMatch(/unknown form/);
      });
    });

    describe("no token outlives itself", () => {
      test.each(["token", "app password"])(
        "a connection bound with a(n) %s sets no password and mints nothing",
        async (kind) => {
          const { dn, token } = await loggedIn();
          const secret = kind === "token" ? token : (await appPassword(dn)).password;
          const client = await world.connect(dn, secret);
          for (const spelling of [
            "userPassword",
            "USERPASSWORD",
            "2.5.4.35",
            "userPassword;binary",
            "userPassword;x-a",
          ]) {
            expect((await client.replace(dn, spelling, NEXT)).code, spelling).toBe(50);
            expect((await client.add(`uid=new,${PEOPLE}`, { objectClass: "account", [spelling]: NEXT })).code).toBe(50);
          }
          for (const spelling of ["userPassword ", "OID.2.5.4.35", "2.5.4.035"]) {
            expect((await client.replace(dn, spelling, NEXT)).code, spelling).toBe(17);
          }
          expect((await client.rename(dn, "uid=x+userPassword=sneaked-in")).code).toBe(50);
          expect((await client.add(`2.5.4.35=sneaked-in,${PEOPLE}`, { objectClass: "account" })).code).toBe(50);
          expect((await client.passwordModify({ fresh: NEXT })).code).toBe(50);
          expect(
            (await client.passwordModify({ user: (await world.addUser()).dn, old: PASSWORD, fresh: NEXT })).code,
          ).toBe(50);
          expect((await client.passwordModify({ old: secret, fresh: NEXT })).code).toBe(53);
          expect((await client.passwordModify({ old: "not the password", fresh: NEXT })).code).toBe(53);
          expect((await client.token()).code).toBe(53);
          expect((await client.own("createAppPassword", { name: "more" })).code).toBe(53);
          expect((await client.search("cn=config")).code).toBe(50);
          expect((await client.replace("CN=Config", TTL, "86400")).code).toBe(50);
          expect(world.auditText()).not.toContain("sneaked-in");

          await must(client.passwordModify({ old: PASSWORD, fresh: NEXT }));
          expect([await world.bindCode(dn, NEXT), await world.bindCode(dn, secret)]).toEqual([0, 49]);
        },
      );
    });

    describe("ending", () => {
      const ENDINGS = {
        "the standard revoke operation": async ({ dn, token }) =>
          must((await world.connect(dn, token)).extended(ExtensionOid.revoke)),
        "an admin's revocation": ({ uid }) => must(world.root.own("revokeUser", { user: uid })),
        "a new password": ({ dn }) => must(world.admin.replace(dn, "userPassword", NEXT)),
        "Password Modify by an admin": ({ dn }) => must(world.admin.passwordModify({ user: dn, fresh: NEXT })),
        "a lock, even after unlocking": ({ dn }) => setLock(dn, true).then(() => setLock(dn, false)),
        "a delete": ({ dn }) => must(world.admin.delete(dn)),
        "re-creation under the same name": ({ dn, uid }) =>
          must(world.admin.delete(dn)).then(() => world.addUser({ uid })),
      };

      test.each(Object.keys(ENDINGS))("%s ends tokens and app passwords, on open connections too", async (ending) => {
        const [user, bystander] = [await loggedIn(), await loggedIn()];
        const secrets = [user.token, (await appPassword(user.dn)).password];
        const open = await Promise.all(secrets.map((secret) => world.connect(user.dn, secret)));
        await ENDINGS[ending](user);
        for (const secret of secrets) expect(await world.bindCode(user.dn, secret)).toBe(49);
        for (const client of open)
          expect([(await client.search(user.dn)).code, await client.whoAmI()]).toEqual([49, 49]);
        expect(await world.bindCode(bystander.dn, bystander.token)).toBe(0);
      });

      test("one token is revoked in both spellings, and the user's others stay", async () => {
        const { dn, token } = await loggedIn();
        const other = await world.login(dn);
        await must((await world.connect(dn, token.replace(/=+$/, ""))).own("revokeToken"));
        expect([await world.bindCode(dn, token), await world.bindCode(dn, other)]).toEqual([49, 0]);
      });

      test("users cannot revoke or inspect each other's tokens", async () => {
        const [user, victim] = [await loggedIn(), await loggedIn()];
        const client = await world.connect(user.dn, PASSWORD);
        expect((await client.own("revokeUser", { user: victim.uid })).code).toBe(50);
        expect((await client.own("revokeToken", { token: victim.token })).code).toBe(50);
        expect((await client.own("inspectToken", { token: victim.token })).code).toBe(50);
        expect(await world.bindCode(victim.dn, victim.token)).toBe(0);
      });

      test("within one millisecond, a login before a revocation dies and one after it lives", async () => {
        const { dn } = await world.addUser();
        world.clock.frozenAt = Date.now();
        let token = await world.login(dn);
        for (let round = 0; round < 3; round++) {
          await must(world.root.own("revokeUser", { user: dn }));
          expect(await world.bindCode(dn, token)).toBe(49);
          token = await world.login(dn);
          expect(await world.bindCode(dn, token)).toBe(0);
        }
      });

      test("nothing minted in a race with a password reset survives it", async () => {
        const { dn } = await world.addUser();
        const client = await world.connect(dn, PASSWORD);
        const codes = new Set();
        for (let round = 0; round < 3; round++) {
          // The change just before makes both fall into one second, which is all that an upstream records.
          await must(client.bind(dn, PASSWORD));
          await must(client.passwordModify({ fresh: `the thief's own ${round}` }));
          const minted = [(await must(client.token())).token];
          const reset = must(world.admin.replace(dn, "userPassword", PASSWORD));
          for (let answer; (answer = await client.token()).code === 0;) minted.push(answer.token);
          await reset;
          for (const token of minted) codes.add((await client.bind(dn, token)).code);
        }
        expect([...codes]).toEqual([49]);
      });

      test("replacing the key ends tokens on open connections, but not app passwords", async () => {
        const { dn, token } = await loggedIn();
        const { password } = await appPassword(dn);
        const client = await world.connect(dn, token);
        await world.set(KEY, newKey());
        expect([await client.whoAmI(), await world.bindCode(dn, password)]).toEqual([49, 0]);
      });
    });

    describe("app passwords", () => {
      test("are short, recognisable, listed without their secret, and revoked one by one", async () => {
        const { dn, uid, token } = await loggedIn();
        const [mail, backup] = [await appPassword(dn, { name: "mail" }), await appPassword(dn, { name: "backup" })];
        expect(mail.password).toMatch(/^fbap_[\w-]{48}$/);
        expect([
          await world.bindCode(uid, mail.password),
          await world.bindCode((await world.addUser()).dn, mail.password),
        ]).toEqual([0, 49]);
        const client = await world.connect(dn, token);
        const list = async () => (await client.own("listAppPasswords")).json;
        await expect
          .poll(async () => (await list()).map((each) => [each.name, "lastUsedAt" in each]))
          .toEqual([
            ["mail", true],
            ["backup", false],
          ]);
        expect(Object.keys((await list())[1])).toEqual(["id", "name", "scope", "createdAt"]);
        await must(client.own("revokeAppPassword", { id: mail.id }));
        expect([await world.bindCode(dn, mail.password), await world.bindCode(dn, backup.password)]).toEqual([49, 0]);
      });

      test("with the scope read, nothing can be written", async () => {
        const { dn } = await world.addUser();
        const [reader, writer] = [await appPassword(dn, { name: "r", scope: "read" }), await appPassword(dn)];
        const client = await world.connect(dn, reader.password);
        expect((await client.read(dn)).dn).toBe(dn);
        expect((await client.replace(dn, "description", "x")).code).toBe(50);
        expect((await client.passwordModify({ old: PASSWORD, fresh: NEXT })).code).toBe(50);
        expect((await client.extended(ExtensionOid.revoke)).code).toBe(50);
        expect((await client.own("revokeAppPassword", { id: writer.id })).code).toBe(50);
        expect((await (await world.connect(dn, writer.password)).replace(dn, "description", "x")).code).toBe(0);
      });

      test("an expiry in the past, or past the year 9999, is refused and leaves nothing", async () => {
        const client = await world.connect((await world.addUser()).dn, PASSWORD);
        for (const expiresAt of ["2001-01-01T00:00:00Z", "9999-12-31T23:59:59-05:00"]) {
          expect((await client.own("createAppPassword", { name: "a", expiresAt })).code).toBe(19);
        }
        expect((await client.own("listAppPasswords")).json).toEqual([]);
      });

      test("racing creations stop at 50", async () => {
        const { dn } = await world.addUser();
        const clients = await Promise.all([1, 2, 3, 4].map(() => world.connect(dn, PASSWORD)));
        const answers = await Promise.all(
          Array.from({ length: 56 }, (_, n) => clients[n % 4].own("createAppPassword", { name: `n${n}` })),
        );
        expect(answers.map(({ code }) => code).sort()).toEqual([...Array(50).fill(0), ...Array(6).fill(11)]);
      });
    });

    test("no client reads or writes the state, by any spelling", async () => {
      const { dn, token } = await loggedIn();
      await appPassword(dn);
      for (const client of [world.admin, await world.connect(dn, token)]) {
        for (const state of [`ou=fernbind,${SUFFIX}`, `2.5.4.11=\\46ernbind , ${SUFFIX}`]) {
          expect((await client.search(state)).code).toBe(32);
          expect((await client.compare(state, "ou", "fernbind")).code).toBe(32);
          expect((await client.add(`cn=x,${state}`, { objectClass: "applicationProcess" })).code).toBe(50);
          expect((await client.delete(state)).code).toBe(50);
          expect((await client.rename(dn, "uid=x", { newParent: state })).code).toBe(50);
        }
        expect((await client.rename(PEOPLE, "ou=fernbind")).code).toBe(50);
        expect((await client.search(SUFFIX, { filter: "(|(ou=fernbind)(cn=owner.*))" })).dns).toEqual([]);
      }
    });

    // Last, as these leave the front's clock ahead of the directory's.
    describe("as time passes", () => {
      test("a token ends with its own lifetime or today's TTL, whichever is first", async () => {
        const { dn, token } = await loggedIn();
        const short = (await (await world.connect(dn, PASSWORD)).token(encodeTokenRequest(100))).token;
        const client = await world.connect(dn, short);
        const expiring = await appPassword(dn, { expiresAt: new Date(world.clock.now() + 100_000).toISOString() });
        world.clock.advance(90);
        expect([await client.whoAmI(), await world.bindCode(dn, expiring.password)]).toEqual([`dn:${dn}`, 0]);
        world.clock.advance(11);
        expect([
          await client.whoAmI(),
          await world.bindCode(dn, expiring.password),
          await world.bindCode(dn, token),
        ]).toEqual([49, 49, 0]);
        await world.set(TTL, "100");
        expect(await world.bindCode(dn, token)).toBe(49);
        expect(world.audit().at(-1)).toMatchObject({ dn, reason: "it has expired" });
      });

      test("records are pruned only when nothing that they cover can be valid, even if the TTL is raised", async () => {
        await world.set("nsslapd-idletimeout", "0");
        await world.set(TTL, "86400");
        const [one, all] = [await loggedIn(), await loggedIn()];
        const { password } = await appPassword(all.dn);
        await must(world.root.own("revokeToken", { token: one.token }));
        await must(world.root.own("revokeUser", { user: all.dn }));
        await world.set(TTL, "60");
        world.clock.advance(86000);
        await world.front.upkeep();
        await world.set(TTL, "86400");
        expect([await world.bindCode(one.dn, one.token), await world.bindCode(all.dn, all.token)]).toEqual([49, 49]);

        world.clock.advance(6 * 86400 + 500);
        await world.front.upkeep();
        const kinds = new Set();
        for await (const { kind } of world.front.services.directory.state.all()) kinds.add(kind);
        for (const lasting of ["app-password", "used-name", "used-number", "next-number", "history"])
          kinds.delete(lasting);
        expect([...kinds]).toEqual([]);
        expect(await world.bindCode(all.dn, password)).toBe(49);
        expect(world.warnings).toEqual([]);
      });
    });
  });
}
