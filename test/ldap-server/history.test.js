import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { DIRECTORIES } from "../support/directories.js";
import { KEY, PASSWORD, startFront, SUFFIX } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { sshKey } from "../support/ssh.js";
import { startPortal } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

for (const directory of DIRECTORIES.slice(0, 2)) {
  describe.skipIf(directory.isMissing)(`history on ${directory.name}`, () => {
    let world;
    const historyOf = async ({ dn }) => (await must(world.root.own("history", { user: dn }))).json;
    const flush = () => world.front.services.history.flush();
    const stored = async () => {
      const records = [];
      for await (const record of world.front.services.directory.state.all())
        if (record.kind === "history") records.push(record);
      return records;
    };

    beforeAll(async () => {
      world = await directory.start();
      await world.set("nsslapd-idletimeout", "0");
    });
    afterAll(cleanUp);

    test("it is on by itself only on the embedded directory, and a setting decides", async () => {
      const user = await world.addUser();
      for (const [value, expected] of [
        [[], world.peer ? 0 : 1],
        ["off", 0],
        ["on", 1],
      ]) {
        await world.set("fernbind-history", value);
        const before = (await historyOf(user)).logins.length;
        await world.login(user.dn);
        await flush();
        expect((await historyOf(user)).logins.length - before).toBe(expected);
      }
    });

    test("it tells where each login is from and which is this one, holds no token, and outlasts a restart", async () => {
      const user = await world.addUser();
      const portal = await startPortal(world.url);
      const headers = {
        "X-Forwarded-For": "192.0.2.7",
        "User-Agent": "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0",
      };
      const { cookie } = await portal.send("/login", { form: { username: user.uid, password: PASSWORD }, headers });
      const token = await world.login(user.dn);
      await portal.send("/ssh-keys", { cookie, form: { key: (await sshKey()).line } });
      const { logins, events } = (await portal.send("/api/v1/me/history", { cookie })).json;
      expect(logins).toMatchObject([
        { address: "127.0.0.1", isCurrent: false },
        { address: "192.0.2.7", browser: "Firefox on Windows", isCurrent: true },
      ]);
      expect(events.map(({ type }) => type)).toEqual(["ssh-keys", "login", "login"]);
      const stranger = await world.connect((await world.addUser()).dn, PASSWORD);
      expect((await stranger.own("endLogin", { id: logins[0].id })).code).toBe(32);

      await world.close();
      const { peer } = world;
      world = {
        peer,
        ...(await startFront({
          folder: world.folder,
          clock: world.clock,
          admin: peer?.manager,
          settings: peer && { rootDn: ["cn=Front Manager"] },
        })),
      };
      expect((await historyOf(user)).logins).toHaveLength(2);
      expect(JSON.stringify(await stored())).not.toContain(token.slice(10, 40));
    });

    test("a login leaves the list however it ends, and an admin's change names the admin", async () => {
      const endings = [
        ({ dn }) => must(world.root.own("revokeUser", { user: dn })),
        () => world.clock.advance(3600),
        () => must(world.root.replace("cn=config", KEY, [])),
        ({ dn }) => must(world.admin.replace(dn, "userPassword", "an admin's reset 3")),
      ];
      const user = await world.addUser();
      for (const end of endings) {
        await world.login(user.dn);
        expect((await historyOf(user)).logins).toHaveLength(1);
        await end(user);
        expect((await historyOf(user)).logins).toEqual([]);
      }
      expect((await historyOf(user)).events[0]).toMatchObject({ type: "password", by: expect.stringMatching(/^cn=/) });
    });

    test("guessing from many addresses writes late and little, and pushes no login out", async () => {
      const user = await world.addUser();
      await world.login(user.dn);
      await flush();
      const before = JSON.stringify(await stored());
      const portal = await startPortal(world.url);
      world.clock.frozenAt = Date.now();
      for (let count = 0; count < 4; count++) await world.bindCode(user.dn, "wrong");
      await flush();
      expect(JSON.stringify(await stored())).toBe(before);
      world.clock.frozenAt = undefined;
      expect((await historyOf(user)).events[0]).toMatchObject({ type: "refused-login", count: 4 });
      for (let count = 0; count < 30; count++) {
        world.clock.advance(5);
        await portal.send("/login", {
          form: { username: user.uid, password: "wrong" },
          headers: { "X-Forwarded-For": `192.0.2.${count}` },
        });
      }
      await flush();
      const { logins, events } = await historyOf(user);
      expect([logins.length, events.length]).toEqual([1, 21]);
    });

    test("it is bounded and pruned, and neither a damaged record nor a failed write touches a login", async () => {
      const user = await world.addUser();
      const client = await world.connect(user.dn, PASSWORD);
      for (let count = 0; count < 500; count++) await must(client.token());
      await flush();
      expect((await historyOf(user)).logins).toHaveLength(100);
      world.clock.advance(31 * 86_400);
      await world.front.upkeep();
      expect(await stored()).toEqual([]);
      if (!world.peer) return;
      await world.login(user.dn);
      await flush();
      const [{ id }] = await stored();
      const direct = await connect(world.peer.url, world.peer.manager.dn, world.peer.manager.password);
      await must(direct.replace(`cn=history.${id},ou=fernbind,${SUFFIX}`, "description", "damaged"));
      const token = await world.login(user.dn);
      await flush();
      expect([await world.bindCode(user.dn, token), world.warnings]).toEqual([
        0,
        [expect.stringContaining("missing from users' history")],
      ]);
    });
  });
}
