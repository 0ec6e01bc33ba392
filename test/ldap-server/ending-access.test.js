// No credential outlives its reason: resets, links, renames, wrong clocks and ended accounts, on every directory.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { Fernbind } from "../../client/index.js";
import { Clock } from "../../ldap-server/clock.js";
import { formatGeneralizedTime } from "../../protocol/generalized-time.js";
import { fernbind } from "../support/command.js";
import { DIRECTORIES, startUpstreamFront, startWithLinks } from "../support/directories.js";
import { newKey } from "../support/fernet.js";
import { ADMINS, PASSWORD, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

const NEXT = "second pass-word 2";

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing)(`on ${directory.name}`, () => {
    let world, portal;
    beforeAll(async () => {
      world = await startWithLinks(directory);
      await world.set("nsslapd-idletimeout", "0");
      portal = await startPortal(world.url);
    });
    afterAll(cleanUp);
    afterEach(() => (world.clock.offset = 0));

    const mintLink = async (wanted, client = world.root) => {
      const { kind, scope, token } = (await must(client.own("mintLink", { lifetime: 604800, ...wanted }))).json;
      return { kind, scope, token };
    };
    const resetLink = (dn, client) => mintLink({ kind: "reset", user: dn }, client);
    const redeem = async (link, form) =>
      (await world.connect()).own("redeemLink", { ...link, password: NEXT, ...form });
    const causeOf = async (link) => {
      const { code, value } = await (await world.connect()).own("inspectLink", link);
      return code === 0 ? "live" : String(value);
    };
    const setLock = (dn, isLocked) => {
      const [attribute, value] = world.lock ?? ["nsAccountLock", "true"];
      return must(world.admin.replace(dn, attribute, isLocked ? value : []));
    };
    const codesOf = (dn, secrets) => Promise.all(secrets.map((secret) => world.bindCode(dn, secret)));

    describe("a reset wins", () => {
      const RESETS = {
        "an admin's Password Modify": (dn) => world.admin.passwordModify({ user: dn, fresh: NEXT }),
        "an admin's write": (dn) => world.admin.replace(dn, "userPassword", NEXT),
      };
      const THEFTS = {
        "Password Modify": (client) => client.passwordModify({ fresh: "the thief's own 1" }),
        writes: (client, dn) => client.replace(dn, "userPassword", "the thief's own 1"),
      };
      const pairs = Object.keys(RESETS).flatMap((reset) => Object.keys(THEFTS).map((theft) => [reset, theft]));

      test.each(pairs)("%s, over a connection that loops %s", async (reset, theft) => {
        for (let round = 0; round < 4; round++) {
          const { dn } = await world.addUser();
          const thief = await world.connect(dn, PASSWORD);
          const loop = (async () => {
            for (let turn = 0; turn < 200; turn++) if ((await THEFTS[theft](thief, dn)).code !== 0) return "stopped";
          })();
          await sleep(20 + 7 * round);
          await must(RESETS[reset](dn));
          expect([await loop, await world.bindCode(dn, NEXT)]).toEqual(["stopped", 0]);
        }
      });

      test("a link and a change that race never both succeed", async () => {
        for (let round = 0; round < 6; round++) {
          const { dn } = await world.addUser();
          const [thief, link] = [await world.connect(dn, PASSWORD), await resetLink(dn)];
          const answers = await Promise.all([redeem(link), sleep(round * 3).then(() => THEFTS.writes(thief, dn))]);
          const outcome = [...answers.map(({ code }) => code), await world.bindCode(dn, NEXT)].join();
          expect(["0,53,0", "49,0,49"]).toContain(outcome);
        }
      });

      test("a lock, over a connection that loops Password Modify", async () => {
        const { dn } = await world.addUser();
        const thief = await world.connect(dn, PASSWORD);
        const loop = (async () => {
          while ((await THEFTS["Password Modify"](thief)).code === 0);
        })();
        await sleep(50);
        await setLock(dn, true);
        await loop;
        expect((await world.root.own("accountStatus", { users: [dn, "nobody"] })).json).toEqual(["locked", null]);
      });
    });

    describe("links", () => {
      const ENDINGS = {
        "a password change": async (dn) => must((await world.connect(dn, PASSWORD)).passwordModify({ fresh: NEXT })),
        "signing out everywhere": (dn) => must(world.root.own("revokeUser", { user: dn })),
        "a lock and unlock": (dn) => setLock(dn, true).then(() => setLock(dn, false)),
        "the use of a newer link": async (dn) => must(redeem(await resetLink(dn))),
      };

      test.each(Object.keys(ENDINGS))("%s ends a user's reset link and an admin's links, for good", async (ending) => {
        const [user, admin] = [await world.addUser(), await world.addAdmin()];
        const minter = await world.connect(admin.dn, PASSWORD);
        const links = [
          await resetLink(user.dn),
          await mintLink({ kind: "user" }, minter),
          await resetLink((await world.addUser()).dn, minter),
        ];
        expect(await Promise.all(links.map(causeOf))).toEqual(["live", "live", "live"]);
        for (const { dn } of [user, admin]) await ENDINGS[ending](dn);
        links.push(await resetLink(user.dn));
        world.clock.advance(6 * 86400);
        await world.front.upkeep();
        expect(await Promise.all(links.map(causeOf))).toEqual(["outdated", "withdrawn", "withdrawn", "live"]);
        expect((await redeem(links[0])).code).toBe(49);
      });

      test("an admin's links end when they stop being one", async () => {
        const { dn } = await world.addAdmin();
        const link = await mintLink({ kind: "user" }, await world.connect(dn, PASSWORD));
        await must(world.admin.modify(ADMINS, ["delete", "member", dn]));
        expect(String((await redeem(link, { username: "late" })).value)).toBe("withdrawn");
      });
    });

    test("logging out ends a token that cannot bind just then", async () => {
      const { dn, uid } = await world.addUser();
      const client = new Fernbind({ url: world.url });
      const [page, api, own] = [await portal.logIn(uid), await portal.logIn(uid), await client.login(uid, PASSWORD)];
      const [paused, kept] = [await portal.logIn(uid), await portal.logIn(uid)];
      await must(world.admin.rename(dn, `uid=new-${uid}`));
      expect((await portal.send("/logout", { method: "POST", cookie: page })).location).toContain("logged-out");
      expect((await portal.send("/api/v1/logout", { method: "POST", cookie: api })).status).toBe(204);
      await client.logout(own);
      await expect(client.logout(own)).rejects.toMatchObject({ code: 49 });
      await world.set("nsslapd-enable-ldapssotoken", "off");
      await portal.send("/logout", { method: "POST", cookie: paused });
      await world.set("nsslapd-enable-ldapssotoken", "on");
      const tokens = [page, api, own.token, paused, kept].map((text) => text.split(".").at(-1));
      expect(await codesOf(`new-${uid}`, tokens)).toEqual([49, 49, 49, 49, 0]);
    });

    test("a revocation made while the clock was fast locks nobody out, and later ones still hold", async () => {
      const [revoked, reset] = [await world.addUser(), await world.addUser()];
      world.clock.advance(3600);
      await world.login(revoked.dn);
      await must(world.root.own("revokeUser", { user: revoked.dn }));
      await must(world.admin.replace(reset.dn, "userPassword", PASSWORD));
      world.clock.advance(-3600);
      const later = await world.addUser();
      await must(world.admin.replace(later.dn, "userPassword", PASSWORD));
      for (const { dn } of [revoked, reset, later]) {
        const secrets = [await world.login(dn), (await world.appPassword(dn)).password];
        expect(await codesOf(dn, secrets)).toEqual([0, 0]);
        await must(world.root.own("revokeUser", { user: dn }));
        expect(await codesOf(dn, [...secrets, await world.login(dn)])).toEqual([49, 49, 0]);
      }
      const token = await world.login(reset.dn);
      world.clock.advance(3601);
      expect(await world.bindCode(reset.dn, token)).toBe(49);
    });

    // 389-DS has no end dates.
    const withEndDates = directory.name === "389-DS" ? () => {} : test;
    withEndDates("an end date ends every credential, and moving it brings none back", async () => {
      const { dn, uid } = await world.addUser();
      await world.set("fernbind-service", `notes ${newKey()} https://notes.example.com`);
      const secrets = [await world.login(dn), (await world.appPassword(dn)).password];
      const [link, cookie, end] = [await resetLink(dn), await portal.logIn(uid), Date.now() + 600_000];
      await must(world.admin.replace(dn, "pwdEndTime", formatGeneralizedTime(end)));
      const grant = await (await world.connect(dn, secrets[0])).own("serviceToken", { service: "notes" });
      expect(Date.parse(grant.json.expiresAt)).toBeLessThanOrEqual(end);
      const unused = (await world.appPassword(dn)).password;
      world.clock.advance(601);
      expect(await world.bindCode(dn, PASSWORD)).toBe(49);
      const admin = await portal.logIn((await world.addAdmin()).uid);
      expect((await portal.send(`/api/v1/users/${uid}`, { cookie: admin })).json).toMatchObject({ status: "ended" });
      expect((await portal.send(`/api/v1/users/${uid}/lock`, { method: "DELETE", cookie: admin })).status).toBe(409);
      await must(world.admin.replace(dn, "pwdEndTime", []));
      expect(await codesOf(dn, [...secrets, unused, PASSWORD])).toEqual([49, 49, 49, 0]);
      expect([await causeOf(link), (await portal.send("/auth", { cookie })).status]).toEqual(["outdated", 401]);
    });

    test("token revoke --all ends tokens, app passwords and links on every front, and logins go on", async () => {
      const { dn } = await world.addUser();
      const second = world.peer ? await startUpstreamFront(world.peer, { primaryKey: [await world.key()] }) : world;
      const [secrets, link] = [[await world.login(dn), (await world.appPassword(dn)).password], await resetLink(dn)];
      const urls = [...new Set([world.url, second.url])].flatMap((url) => ["--ldap-url", url]);
      expect((await fernbind(["token", "revoke", "--all", ...urls])).code).toBe(0);
      expect([...(await codesOf(dn, secrets)), await second.bindCode(dn, secrets[0])]).toEqual([49, 49, 49]);
      expect([await causeOf(link), await second.bindCode(dn, await world.login(dn))]).toEqual(["invalid", 0]);
    });

    // Last, as it restarts the embedded directory's front.
    test("what was made while the clock was fast is ended by a front that never saw that time", async () => {
      const { dn } = await world.addUser();
      world.clock.advance(3600);
      const [secrets, link] = [[await world.login(dn), (await world.appPassword(dn)).password], await resetLink(dn)];
      const primaryKey = [await world.key()];
      await world.close();
      world = await (world.peer
        ? startUpstreamFront(world.peer, { primaryKey })
        : startFront({ folder: world.folder }));
      await must(world.root.own("revokeUser", { user: dn }));
      expect(await codesOf(dn, secrets)).toEqual([49, 49]);
      world.clock.advance(3610);
      expect([...(await codesOf(dn, secrets)), await causeOf(link)]).toEqual([49, 49, "outdated"]);
    });
  });
}

test("nothing is pruned for a day after the clock has jumped forward", () => {
  let [wall, uptime] = [1e12, 0];
  const clock = new Clock(
    () => wall,
    () => uptime,
  );
  const after = (hours, jump = 0) => {
    [wall, uptime] = [wall + (hours + jump) * 3_600_000, uptime + hours * 3_600_000];
    return clock.isSteady();
  };
  expect([after(1), after(1, 1), after(1, -1), after(22), after(2)]).toEqual([true, false, false, false, true]);
});
