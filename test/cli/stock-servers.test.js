// From each server as it comes, with lockout and expiry on and 6,000 users, by one LDIF to every page and command.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { NO_STATE } from "../../ldap-server/directory/state.js";
import { fernbind } from "../support/command.js";
import { SERVICE } from "../support/directories.js";
import { ADMINS, GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { bindCode, connect, must } from "../support/ldap.js";
import { startPortal } from "../support/portal.js";
import { sshKey } from "../support/ssh.js";
import { faultsIn, initFor, manyUsers, mend, POLICY, STOCK } from "../support/stock.js";
import { cleanUp, eventually, run } from "../support/system.js";

const USERS = 6000;
const NEXT = "second pass-word 2";
const dnOf = (uid) => `uid=${uid},${PEOPLE}`;

for (const stock of STOCK) {
  describe.skipIf(stock.isMissing)(`stock ${stock.name}`, () => {
    const isOpenLdap = stock.name === "OpenLDAP";
    const only = (isSo) => (isSo ? test : () => {});
    let peer, folder, mended, world, direct, portal, admin;

    const command = async (line, input) => {
      const flags = ["--ldap-url", world.url, "--bind-dn", dnOf("user0")];
      const env = {
        FERNBIND_ROOT_PASSWORD: PASSWORD,
        FERNBIND_PASSWORD: input ?? PASSWORD,
        FERNBIND_PORTAL_URL: portal.base,
      };
      const { code, stdout, output } = await fernbind([...line.split(" "), ...flags], { env });
      expect(code, `${line}: ${output}`).toBe(0);
      return stdout.trim();
    };
    const post = async (cookie, path, form, status = 303) => {
      const answer = await portal.send(path, { cookie, form });
      expect(answer.status, `${path}: ${answer.text.match(/banner error.{0,300}/s)}`).toBe(status);
      return answer;
    };
    const linkIn = (text) => text.match(/\/(enrol|reset)\/[^\s"'<]+/)[0].replaceAll("&amp;", "&");

    beforeAll(async () => {
      peer = await stock.start();
      await peer.load(manyUsers(USERS));
      await peer.enforcePolicies();
      folder = await initFor(peer);
      mended = await mend(peer, folder, "--admin", "user0");
      direct = await connect(peer.url, peer.manager.dn, peer.manager.password);
      world = await startFront({ folder, settings: { rootDn: ["cn=Front Manager"] }, admin: peer.manager });
      portal = await startPortal(world.url);
      admin = await portal.logIn("user0");
    }, 240_000);
    afterAll(cleanUp);

    test("one LDIF applies without a complaint, holds no password, and makes the check green", async () => {
      expect(mended.complaints).toBe("");
      expect(mended.ldif).not.toContain(SERVICE.password);
      expect(await faultsIn(folder)).toEqual([]);
      expect(await faultsIn(folder, "--links")).toEqual([]);
      expect(await fernbind(["check", "--dir", folder, "--ldif"])).toMatchObject({ code: 0, stdout: "" });
    });

    test.each(["user2", "user3"])("%s uses every page about their own account", async (uid) => {
      const cookie = await portal.logIn(`${uid}@example.com`);
      const { editable } = (await portal.send("/api/v1/me", { cookie })).json;
      expect(editable).toEqual(
        "cn displayName givenName sn mail telephoneNumber mobile description preferredLanguage".split(" "),
      );
      const values = Object.fromEntries(
        editable.map((name) => [name, name === "mail" ? `${uid}@example.org` : "12 34"]),
      );
      await post(cookie, "/", values);
      expect((await portal.send("/api/v1/me", { cookie })).json.attributes).toMatchObject(
        Object.fromEntries(Object.entries(values).map(([name, value]) => [name, [value]])),
      );
      await post(cookie, "/ssh-keys", { key: (await sshKey()).line });
      const [{ id }] = (await portal.send("/api/v1/me/ssh-keys", { cookie })).json;
      await post(cookie, "/ssh-keys/remove", { id });
      await post(cookie, "/app-passwords", { name: "mail", password: PASSWORD }, 200);
      expect((await portal.send("/auth", { cookie })).status).toBe(200);
      const changed = await post(cookie, "/password", { oldPassword: PASSWORD, newPassword: NEXT, confirmation: NEXT });
      await post(changed.cookie, "/logout-everywhere", {});
    });

    test("an admin uses every page", async () => {
      await post(admin, "/groups", { name: "staff" });
      await post(admin, "/groups/staff/add-member", { member: "user5" });
      await post(admin, "/groups/staff/rename", { name: "crew" });
      await post(admin, "/new-user", { uid: "added", name: "Added Person", group: "crew", endDate: "2999-01-01" });
      await post(admin, "/users/added/edit", {
        name: "Ada Added",
        mail: "ada@example.com",
        shell: "/bin/sh",
        endDate: "",
      });
      for (const step of ["lock", "unlock", "sign-out"]) await post(admin, `/users/added/${step}`, {});
      await post(admin, "/users/added/rename", { uid: "ada" });
      const reset = await post(admin, "/users/ada/reset-link", { password: PASSWORD }, 200);
      const { cookie: ada } = await post(undefined, linkIn(reset.text), { password: NEXT, confirmation: NEXT });
      expect((await portal.send("/auth?group=crew", { cookie: ada })).status).toBe(200);
      const invitation = await post(admin, "/invite", { password: PASSWORD, group: "crew" }, 200);
      const { cookie } = await post(undefined, linkIn(invitation.text), {
        username: "ivy",
        name: "Ivy",
        password: NEXT,
        confirmation: NEXT,
      });
      expect([
        (await portal.send("/", { cookie })).status,
        (await portal.send("/auth?group=crew", { cookie })).status,
      ]).toEqual([200, 200]);
      await post(admin, "/accounts", { name: "wiki", password: PASSWORD }, 200);
      await post(admin, "/accounts/wiki/rotate", { password: PASSWORD }, 200);
      for (const path of [
        "/",
        "/ssh-keys",
        "/users",
        "/users?q=user5999",
        "/users/ada",
        "/groups",
        "/groups/crew",
        "/accounts",
        "/invite",
      ]) {
        const { status, text } = await portal.send(path, { cookie: admin });
        expect([path, status, text.match(/does not allow this|shows only some/)]).toEqual([path, 200, null]);
      }
      for (const path of ["/accounts/wiki", "/users/ada", "/groups/crew"]) await post(admin, `${path}/delete`, {});
    });

    test("an admin uses every command", async () => {
      expect((await command("user list")).match(/user\d+@/g).length).toBeGreaterThanOrEqual(USERS);
      for (const line of [
        "group add ops",
        "user add cli --mail cli@example.com",
        "group add-member ops cli",
        "group list",
        "group show ops",
        "user show cli",
        "user edit cli --given-name Cleo",
        "user passwd cli",
        "user lock cli",
        "user unlock cli",
        "user rename cli cleo",
        "reset-link cleo",
        "token revoke cleo",
        "group remove-member ops cleo",
        "group rename ops devops",
        "group delete devops --yes",
        "user delete cleo --yes",
      ])
        await command(line);
      const app = JSON.parse(await command("account add gitea --json"));
      const client = await world.connect(app.dn, app.password);
      expect((await client.search(SUFFIX, { filter: app.userFilter.replaceAll("%s", "user5999") })).dns).toEqual([
        dnOf("user5999"),
      ]);
      expect((await client.search(SUFFIX, { filter: app.adminFilter })).dns).toEqual([dnOf("user0")]);
      const host = await portal.send(new URL((await command("invite --host")).match(/http\S+[^'"\s]/)[0]).pathname, {
        form: { username: "web1" },
      });
      expect(host.status, host.text).toBeLessThan(300);
      for (const line of [
        "account list",
        "account rotate gitea",
        "account delete gitea --yes",
        "account delete web1 --yes",
      ])
        await command(line);
    }, 120_000);

    test("the rights are no wider than they need to be", async () => {
      const [boss, user] = [
        await connect(peer.url, dnOf("user0"), PASSWORD),
        await connect(peer.url, dnOf("user4"), PASSWORD),
      ];
      const refusals = [
        await boss.replace(SERVICE.dn, "userPassword", NEXT),
        await boss.delete(SERVICE.dn),
        await user.replace(dnOf("user4"), "uidNumber", "0"),
        await user.replace(dnOf("user5"), "mail", "mine@example.com"),
        await user.modify(dnOf("user4"), ["add", "objectClass", "extensibleObject"]),
        await user.modify(ADMINS, ["add", "member", dnOf("user4")]),
      ];
      if (isOpenLdap)
        refusals.push(await boss.add(peer.manager.dn, { objectClass: "person", sn: "x", userPassword: NEXT }));
      expect(refusals.map(({ code }) => code)).toEqual(refusals.map(() => 50));
      const typo = await fernbind(["check", "--dir", folder, "--ldif", "--admin", "usre0"]);
      expect(typo).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("no single user") });
      expect((await boss.search(`ou=fernbind,${SUFFIX}`)).dns).toEqual([]);
      expect((await boss.read(dnOf("user4"), "userPassword")).userPassword).toBeUndefined();
    });

    only(isOpenLdap)(
      "an entry that an admin makes with authzTo acts for nobody, and the file's own right has ended",
      async () => {
        const boss = await connect(peer.url, dnOf("user0"), PASSWORD);
        await must(
          boss.add(dnOf("mole"), {
            objectClass: "inetOrgPerson",
            cn: "m",
            sn: "m",
            userPassword: NEXT,
            authzTo: "dn.regex:.*",
          }),
        );
        const whoAmI = (dn, password, other) =>
          run("ldapwhoami", ["-x", "-H", peer.url, "-D", dn, "-w", password, "-e", `!authzid=dn:${other}`]);
        expect((await whoAmI(dnOf("mole"), NEXT, peer.manager.dn)).output).toContain("(123)");
        expect((await whoAmI(SERVICE.dn, SERVICE.password, peer.manager.dn)).output).toContain("(123)");
        expect((await peer.apply(`dn: ${dnOf("mole")}\nchangetype: delete\n`)).code).toBe(50);
      },
    );

    test("unlock lifts a lockout, and wrong passwords cannot lock the service account", async () => {
      for (let tries = 0; tries < 4; tries++)
        for (const dn of [dnOf("user6"), SERVICE.dn]) await bindCode(peer.url, dn, "wrong");
      expect(await bindCode(peer.url, SERVICE.dn, SERVICE.password)).toBe(0);
      expect(await command("user show user6")).toContain("locked out");
      await command("user unlock user6");
      expect(await bindCode(peer.url, dnOf("user6"), PASSWORD)).toBe(0);
    });

    only(!isOpenLdap)("a lock through a role is named, and not reported as lifted", async () => {
      const role = `cn=suspended,${SUFFIX}`;
      const [template, roles] = [
        `cn=locks,${SUFFIX}`,
        ["ldapSubentry", "nsRoleDefinition", "nsSimpleRoleDefinition", "nsManagedRoleDefinition"],
      ];
      await must(direct.add(role, { objectClass: roles, cn: "suspended" }));
      await must(direct.add(template, { objectClass: "nsContainer", cn: "locks" }));
      await must(
        direct.add(`cn=${role.replace(/[,=]/g, "\\$&")},${template}`, {
          objectClass: ["ldapSubentry", "extensibleObject", "cosTemplate"],
          cosPriority: "1",
          nsAccountLock: "true",
        }),
      );
      const definition = { cosTemplateDn: template, cosSpecifier: "nsRole", cosAttribute: "nsAccountLock operational" };
      await must(
        direct.add(`cn=locking,${SUFFIX}`, {
          objectClass: ["ldapSubentry", "cosSuperDefinition", "cosClassicDefinition"],
          ...definition,
        }),
      );
      await must(direct.replace(dnOf("user8"), "nsRoleDN", role));
      await eventually(async () => (await bindCode(peer.url, dnOf("user8"), PASSWORD)) === 53);
      expect((await post(admin, "/users/user8/unlock", {}, 403)).text).toContain(`locked through a role (${role})`);
    });

    test("a burst of 2,500 token binds by different users all get the right answer", async () => {
      const { directory, tokens, revocations } = world.front.services;
      const dns = Array.from({ length: 2500 }, (_, index) => dnOf(`user${index + 100}`));
      const accounts = await Promise.all(dns.map((dn) => directory.findAccount(dn)));
      const secrets = accounts.map(
        (account) => tokens.issue({ account, id: account.id, state: NO_STATE, boundAt: Date.now() }).token,
      );
      await revocations.revokeAll(accounts[2400].id);
      const clients = [];
      while (clients.length < dns.length)
        clients.push(...(await Promise.all(Array.from({ length: 100 }, () => connect(world.url)))));
      await sleep(1000);
      const answers = await Promise.all(clients.map((client, index) => client.bind(dns[index], secrets[index])));
      for (const client of clients) client.close();
      expect(answers.flatMap(({ code }, index) => (code === 0 ? [] : [[index, code]]))).toEqual([[2400, 49]]);
    });

    test("a user in 501 groups, or with an alias of the same uid, logs in", async () => {
      const member = dnOf("user10");
      await Promise.all(
        Array.from({ length: 501 }, (_, index) =>
          must(direct.add(`cn=g${index},${GROUPS}`, { objectClass: "groupOfNames", cn: `g${index}`, member })),
        ),
      );
      await must(
        direct.add(`uid=user10,${SUFFIX}`, {
          objectClass: ["alias", "extensibleObject"],
          uid: "user10",
          aliasedObjectName: member,
        }),
      );
      const cookie = await portal.logIn("user10");
      expect((await portal.send("/api/v1/me", { cookie })).json.groups).toHaveLength(501);
    });

    only(isOpenLdap)(
      "the policy's reason for refusing a password is shown, and invitations work under it",
      async () => {
        const rules = {
          pwdCheckQuality: "1",
          pwdMinLength: "16",
          pwdMaxLength: "60",
          pwdInHistory: "3",
          pwdSafeModify: "TRUE",
        };
        await must(direct.modify(POLICY, ...Object.entries(rules).map(([name, value]) => ["replace", name, value])));
        const change = async (newPassword) =>
          (
            await post(
              await portal.logIn("user12"),
              "/password",
              { oldPassword: PASSWORD, newPassword, confirmation: newPassword },
              422,
            )
          ).text;
        expect(await change("twelve chars")).toContain("too short");
        expect(await change("long ".repeat(13))).toContain("too long");
        expect(await change(PASSWORD)).toContain("used before");
        await must(direct.replace(POLICY, "pwdMinAge", "3600"));
        const form = { username: "strict", name: "S", password: NEXT, confirmation: NEXT };
        const { cookie } = await post(undefined, linkIn(await command("invite")), form);
        expect((await portal.send("/", { cookie })).status).toBe(200);
        await command("account add strict-app");
        const link = linkIn(await command("reset-link strict"));
        const again = { password: "third pass-word 33", confirmation: "third pass-word 33" };
        expect((await post(undefined, link, again, 403)).text).toContain("pwdSafeModify");
        expect(await faultsIn(folder)).toMatchObject([{ check: "password resets" }]);
        await mend(peer, folder);
        expect((await post(undefined, link, again, 422)).text).toContain("changed too recently");
        await must(direct.replace(POLICY, "pwdMinAge", []));
        await post(undefined, link, again);
      },
    );

    test("a locked service account shows in /healthz and in the check, whose LDIF revives it", async () => {
      expect((await portal.send("/healthz")).status).toBe(200);
      await must(
        direct.replace(
          SERVICE.dn,
          ...(isOpenLdap ? ["pwdAccountLockedTime", "000001010000Z"] : ["nsAccountLock", "true"]),
        ),
      );
      await eventually(async () => (await portal.send("/healthz")).status === 503);
      expect(await faultsIn(folder)).toMatchObject([
        { check: "service bind", detail: expect.stringContaining("it is locked") },
      ]);
      await mend(peer, folder);
      expect(await faultsIn(folder)).toEqual([]);
      await eventually(async () => (await portal.send("/healthz")).status === 200);
    });
  });
}
