// What admins do, from the one implementation that the commands, the pages and the API share.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import * as accounts from "../../client/admin/accounts.js";
import * as groups from "../../client/admin/groups.js";
import * as people from "../../client/admin/people.js";
import { findUsers } from "../../client/admin/search.js";
import { teamOf } from "../../client/admin/team.js";
import { assignNumbers } from "../../client/admin/unix.js";
import { Fernbind } from "../../client/index.js";
import { DIRECTORIES, SERVICE, startForTeam, startUpstreamFront } from "../support/directories.js";
import { ADMINS, GROUPS, PASSWORD, PEOPLE, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing)(`a team on ${directory.name}`, () => {
    let world, portal, boss;
    const as = (dn, front, work, ...args) =>
      new Fernbind({ url: front.url }).withPassword(dn, PASSWORD, async (session) =>
        work(await teamOf(session), ...args),
      );
    const run = (work, ...args) => as(boss.dn, world, work, ...args);
    const refused = (work, ...args) =>
      run(work, ...args).then(
        () => "no refusal",
        ({ message }) => message,
      );
    const add = (uid, more) => run(people.addUser, { uid, password: PASSWORD, ...more });
    const groupsOf = async (uid) => (await run(people.showUser, uid)).groups.map(({ name }) => name);
    const membersOf = async (group) => (await run(groups.showGroup, group)).members.map(({ name }) => name);
    const invite = async (wanted) => {
      const { kind, scope, token } = await run(({ session }) => session.call("mintLink", { kind: "user", ...wanted }));
      return async (username) =>
        (await world.connect()).own("redeemLink", { kind, scope, token, username, password: PASSWORD });
    };

    beforeAll(async () => {
      world = await startForTeam(directory);
      portal = await startPortal(world.url);
      boss = await world.addAdmin({ uid: "boss" });
    });
    afterAll(cleanUp);

    test("a person is added as a Unix account, shown and edited, and bad input changes nothing", async () => {
      await add("ann", { name: "Ann Lee", mail: "ann@example.com", givenName: "Ann" });
      const ann = await run(people.showUser, "ann@example.com");
      expect(ann).toMatchObject({
        familyName: "Lee",
        givenName: "Ann",
        shell: "/bin/bash",
        homeDirectory: "/home/ann",
        admin: false,
      });
      expect(ann.uidNumber).toBeGreaterThanOrEqual(10_000);
      await run(people.editUser, "ann", { name: "Ann Müller", familyName: "Müller", givenName: "", shell: "/bin/zsh" });
      const edited = await run(people.showUser, "ann");
      expect(edited).toMatchObject({
        name: "Ann Müller",
        givenName: undefined,
        shell: "/bin/zsh",
        mail: "ann@example.com",
      });
      for (const [edit, cause] of [
        [{ mail: "ann" }, /not an email address/],
        [{ mail: boss.mail }, /already belongs to Test User/],
        [{ name: " " }, /full name must have/],
        [{ familyName: "" }, /family name must have/],
        [{ shell: "zsh" }, /full path/],
        [{ endDate: "2027-02-30" }, /year, month and day/],
      ]) {
        expect(await refused(people.editUser, "ann", { givenName: "Changed", ...edit })).toMatch(cause);
      }
      expect(await run(people.showUser, "ann")).toEqual(edited);
      for (const uid of ["a b", "../x", "1234", "root", ""])
        expect(await refused(people.addUser, { uid })).toMatch(/a username has/);
      expect(await refused(people.addUser, { uid: "half", shell: "none" })).toMatch(/full path/);
      expect(await refused(people.addUser, { uid: "half", password: "password123" })).toMatch(/commonest/);
      expect(await refused(people.showUser, "half")).toBe("there is no such user");
    });

    test("a search ignores accents either way, and marks admins", async () => {
      await add("u1", { name: "Zoë Dvořák-Weiß" });
      await add("u2", { name: "Rene Muller" });
      const found = async (query) =>
        (await run(findUsers, query)).items.map(({ uid, admin }) => (admin ? `${uid}!` : uid));
      expect([
        await found("muller"),
        await found("MÜLLER"),
        await found("zoe dvorak-weiss"),
        await found("boss"),
      ]).toEqual([["ann", "u2"], ["ann", "u2"], ["u1"], ["boss!"]]);
    });

    test("an end date ends access when its day begins, and can be taken away", async () => {
      await add("temp", { endDate: "2999-01-31" });
      const token = await world.login("temp");
      expect(await run(people.showUser, "temp")).toMatchObject({ endDate: "2999-01-31", status: "active" });
      await run(people.editUser, "temp", { endDate: "2020-01-01" });
      expect([await world.bindCode("temp", PASSWORD), (await run(people.showUser, "temp")).status]).toEqual([
        49,
        "ended",
      ]);
      await run(people.editUser, "temp", { endDate: "" });
      expect([await world.bindCode("temp", PASSWORD), await world.bindCode("temp", token)]).toEqual([0, 49]);
    });

    test("groups nest for memberOf and /auth, but not for admin rights, and never into themselves", async () => {
      for (const name of ["staff", "developers", "backend"]) await run(groups.addGroup, name, `the ${name}`);
      const dn = await add("dev", { groups: ["backend"] });
      await run(groups.addMember, "developers", "backend");
      await run(groups.addMember, "staff", "group:developers");
      const cookie = await portal.logIn("dev");
      expect((await portal.send("/auth?group=staff", { cookie })).headers["x-auth-request-groups"]).toBe(
        "backend,developers,staff",
      );
      expect((await run(people.showUser, "dev")).groups.map(({ inherited }) => inherited)).toEqual([false, true, true]);
      expect(await refused(groups.addMember, "backend", "staff")).toMatch(/inside itself/);
      expect(await refused(groups.addMember, "admins", "backend")).toMatch(/only people/);

      await must(world.admin.modify(`cn=backend,${GROUPS}`, ["add", "member", `cn=staff,${GROUPS}`]));
      await must(world.admin.modify(ADMINS, ["add", "member", `cn=staff,${GROUPS}`]));
      expect((await portal.send("/api/v1/me", { cookie })).json).toMatchObject({ admin: false, groups: { length: 4 } });
      if (!world.peer) {
        expect((await world.root.search(PEOPLE, { filter: `(memberOf=cn=staff,${GROUPS})` })).dns).toEqual([dn]);
        await world.set("fernbind-nested-groups", []);
        expect((await world.root.read(dn, "memberOf")).memberOf).toEqual([`cn=backend,${GROUPS}`]);
        await world.set("fernbind-nested-groups", "on");
      }
      for (const group of ["admins", "backend"]) await run(groups.removeMember, group, "staff");
    });

    test("nesting ends at ten levels", async () => {
      const dn = await add("deep");
      for (let level = 1; level <= 11; level++) {
        const member = level === 1 ? dn : `cn=level${level - 1},${GROUPS}`;
        await must(
          world.admin.add(`cn=level${level},${GROUPS}`, { objectClass: "groupOfNames", cn: `level${level}`, member }),
        );
      }
      const cookie = await portal.logIn("deep");
      const statusFor = async (level) => (await portal.send(`/auth?group=level${level}`, { cookie })).status;
      expect([await statusFor(10), await statusFor(11)]).toEqual([200, 403]);
    });

    test("groups follow renames and deletes, so that nobody inherits a place in one", async () => {
      await run(groups.renameGroup, "developers", "engineers");
      const { uidNumber } = await run(people.showUser, "dev");
      await run(people.renameUser, "dev", "devon");
      expect(await run(people.showUser, "devon")).toMatchObject({ uidNumber, homeDirectory: "/home/dev" });
      expect([await groupsOf("devon"), await world.bindCode("devon", PASSWORD)]).toEqual([
        ["backend", "engineers", "staff"],
        0,
      ]);
      await run(groups.deleteGroup, "engineers");
      await run(people.deleteUser, "devon");
      expect([await membersOf("staff"), await membersOf("backend")]).toEqual([[], []]);
      await add("devon");
      expect(await groupsOf("devon")).toEqual([]);
      expect(await refused(groups.addGroup, "STAFF")).toMatch(/already/);
      expect(await refused(groups.addGroup, "a,b")).toMatch(/cannot have/);
    });

    test("a name of two kinds must say which, and a member who is gone can be removed", async () => {
      await add("staff");
      expect(await refused(groups.addMember, "backend", "staff")).toMatch(/write user:staff or group:staff/);
      await run(groups.addMember, "backend", "user:staff");
      await must(world.admin.modify(`cn=backend,${GROUPS}`, ["add", "member", `uid=ghost,${PEOPLE}`]));
      await run(groups.removeMember, "backend", "ghost");
      expect(await membersOf("backend")).toEqual(["staff"]);
    });

    test("the last admin who can log in stays one", async () => {
      await add("locked", { admin: true });
      await must(world.admin.replace(`uid=locked,${PEOPLE}`, ...(world.lock ?? ["nsAccountLock", "true"])));
      await add("passing", { admin: true, endDate: "2999-01-01" });
      for (const attempt of [
        [groups.removeMember, "admins", "boss"],
        [people.deleteUser, "boss"],
        [people.editUser, "boss", { endDate: "2999-01-01" }],
      ]) {
        expect(await refused(...attempt)).toMatch(/boss is the last admin/);
      }
      expect(await refused(people.renameUser, "boss", "chief")).toMatch(/own account/);
      expect(await refused(groups.renameGroup, "admins", "x")).toMatch(/admin group cannot/);
      expect(await refused(groups.deleteGroup, "admins")).toMatch(/admin group cannot/);
      const deputy = await add("deputy", { admin: true });
      await as(deputy, world, groups.removeMember, "admins", "deputy");
      expect((await run(people.showUser, "deputy")).admin).toBe(false);
    });

    test("an invitation carries groups, by what they are and not by name, and no departed name is given out", async () => {
      const [kept, gone] = [await run(groups.addGroup, "kept"), await run(groups.addGroup, "gone")];
      const redeem = await invite({ groups: [kept, gone] });
      await run(groups.renameGroup, "kept", "renamed");
      await run(groups.deleteGroup, "gone");
      await run(groups.addGroup, "gone");
      await add("leaver");
      await run(people.deleteUser, "leaver");
      expect([(await redeem("Leaver")).code, (await redeem("dev")).code, (await redeem("postgres")).code]).toEqual([
        68, 68, 19,
      ]);
      if (!world.peer) expect((await redeem("renamed")).code).toBe(68);
      await add("leaver");
      const { homeDirectory, uidNumber } = await run(people.showUser, "leaver");
      expect(homeDirectory).toBe(`/home/leaver.${uidNumber}`);
      expect((await must(redeem("fresh"))).json.missedGroups).toBe(1);
      expect(await run(people.showUser, "fresh")).toMatchObject({
        groups: [{ name: "renamed" }],
        uidNumber: expect.any(Number),
      });
    });

    test("numbers are unique when two fronts give them out at once, and never come back", async () => {
      const fronts = [world, world.peer ? await startUpstreamFront(world.peer) : world];
      const uids = Array.from({ length: 12 }, (_, index) => `racer${index}`);
      await Promise.all(uids.map((uid, index) => as(boss.dn, fronts[index % 2], people.addUser, { uid })));
      const numbers = await Promise.all(uids.map(async (uid) => (await run(people.showUser, uid)).uidNumber));
      expect(new Set(numbers).size).toBe(12);
      const highest = Math.max(...numbers);
      await run(people.deleteUser, uids[numbers.indexOf(highest)]);
      const unix = (number) => ({
        objectClass: ["inetOrgPerson", "posixAccount"],
        uidNumber: `${number}`,
        gidNumber: "100",
        homeDirectory: "/",
      });
      await world.addUser(unix(highest + 1));
      await must(world.admin.delete((await world.addUser(unix(highest + 2))).dn));
      const outsider = await world.connect("ann", PASSWORD);
      expect((await outsider.replace(`uid=ann,${PEOPLE}`, "uidNumber", "next")).code).toBe(50);
      expect((await run(people.showUser, await add("later"))).uidNumber).toBe(highest + 3);
    });

    test("one command numbers those who have none, and a second run changes nothing", async () => {
      const [plain, odd] = [await world.addUser(), await world.addUser({ uid: "two words" })];
      const report = await run(assignNumbers);
      expect(report).toMatchObject({ skipped: [{ dn: odd.dn }], isCutShort: false });
      expect([
        (await run(people.showUser, plain.uid)).uidNumber,
        (await run(groups.showGroup, "level1")).gidNumber,
      ]).toEqual([expect.any(Number), expect.any(Number)]);
      expect(await run(assignNumbers)).toMatchObject({ people: 0, groups: 0 });
    });

    test("a service account finds people with the printed filter, writes nothing, and passes /auth only by a group", async () => {
      const first = await run(accounts.addAccount, "gitea", "the forge");
      const { dn, password, baseDn, userFilter } = await run(accounts.rotateAccount, "gitea");
      expect(await world.bindCode(dn, first.password)).toBe(49);
      const client = await world.connect(dn, password);
      const find = async (uid) => (await client.search(baseDn, { filter: userFilter.replaceAll("%s", uid) })).dns;
      expect([await find("ann"), await find("locked")]).toEqual([[`uid=ann,${PEOPLE}`], []]);
      expect((await client.replace(dn, "description", "mine")).code).toBe(50);
      expect((await portal.send("/login", { form: { username: dn, password } })).status).toBe(401);

      const headers = { Authorization: `Basic ${btoa(`${dn}:${await world.login(dn, password)}`)}` };
      await run(groups.addMember, "staff", "gitea");
      const statuses = [];
      for (const path of ["/api/v1/me", "/auth", "/auth?group=backend", "/auth?group=staff"])
        statuses.push((await portal.send(path, { headers })).status);
      expect(statuses).toEqual([403, 403, 403, 200]);

      expect((await run(accounts.listAccounts)).items).toContainEqual({
        dn,
        name: "gitea",
        kind: "service account",
        description: "the forge",
      });
      expect((await run(findUsers, "gitea")).items).toEqual([]);
      await run(accounts.deleteAccount, "gitea");
      expect([await world.bindCode(dn, password), await membersOf("staff")]).toEqual([49, []]);
      if (world.peer) expect(await refused(accounts.deleteAccount, SERVICE.dn)).toMatch(/Fernbind's own/);
    });

    test("from a password-only network, tokens and app passwords do not bind", async () => {
      const secrets = [PASSWORD, await world.login("ann"), (await world.appPassword("ann")).password];
      const codes = () => Promise.all(secrets.map((secret) => world.bindCode("ann", secret)));
      await world.set("fernbind-password-only-network", ["10.0.0.0/8", "fd00::/8"]);
      expect(await codes()).toEqual([0, 0, 0]);
      await world.set("fernbind-password-only-network", "127.0.0.0/8");
      expect(await codes()).toEqual([0, 49, 49]);
      await world.set("fernbind-password-only-network", []);
    });

    if (directory.name !== "the embedded directory") return;

    test("hosts read sudo rules, netgroups and aliases, which people do not, and a host's mail is nobody's word", async () => {
      const { json } = await (await invite({ kind: "host", groups: [`cn=staff,${GROUPS}`] }))("web1");
      await must(world.root.add(`cn=rule,${SUFFIX}`, { objectClass: "sudoRole", sudoCommand: ["/bin/ls", "/bin/LS"] }));
      for (const name of ["nisNetgroup", "nisMailAlias"])
        await must(world.root.add(`cn=${name},${SUFFIX}`, { objectClass: name }));
      const [host, person] = [await world.connect(json.dn, json.password), await world.connect("ann", PASSWORD)];
      const filter = "(|(sudoCommand=/bin/ls)(objectClass=nisNetgroup)(objectClass=nisMailAlias))";
      expect([
        (await host.search(SUFFIX, { filter })).dns.length,
        (await person.search(SUFFIX, { filter })).dns,
      ]).toEqual([3, []]);
      await must(host.replace(json.dn, "mail", "ceo@example.com"));
      const headers = { Authorization: `Basic ${btoa(`${json.dn}:${await world.login(json.dn, json.password)}`)}` };
      expect(await portal.send("/auth?group=staff", { headers })).toMatchObject({
        status: 200,
        headers: { "x-auth-request-email": "" },
      });
    });
  });
}
