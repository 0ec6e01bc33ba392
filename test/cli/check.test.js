import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { recordEntry } from "../../ldap-server/directory/state.js";
import { Dn } from "../../protocol/dn.js";
import { formatEntry } from "../../protocol/ldif/writer.js";
import { fernbind } from "../support/command.js";
import { applyLdif, SERVICE, setServicePassword } from "../support/directories.js";
import { ADMINS, GROUPS, PASSWORD, PEOPLE, startFront, SUFFIX } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { BASE_ENTRIES, OPENLDAP_CONFIGURER, startBareOpenLdap } from "../support/openldap.js";
import { startPortal } from "../support/portal.js";
import { faultsIn, initFor, manyUsers, mend, POLICY, startStockOpenLdap, STOCK } from "../support/stock.js";
import { cleanUp, eventually, freePort, PROJECT, run, temporaryFolder } from "../support/system.js";

const STATE = `ou=fernbind,${SUFFIX}`;
const released = (name) => readFileSync(join(PROJECT, "test/fixtures/upstream-set-up-1", `${name}.ldif`), "utf8");
const managerOf = (peer) => connect(peer.url, peer.manager.dn, peer.manager.password);
const frontOn = (peer, folder, overrides) =>
  startFront({ folder, overrides, settings: { rootDn: ["cn=Front Manager"] }, admin: peer.manager });
const named = async (folder, ...flags) => (await faultsIn(folder, ...flags)).map(({ check }) => check);
const bindFault = async (folder) => (await faultsIn(folder)).find(({ status }) => status === "failed");
const configure = (peer, dn, operation, name, value) =>
  peer.apply(`dn: ${dn}\nchangetype: modify\n${operation}: ${name}\n${name}: ${value}\n`);

for (const stock of STOCK) {
  describe.skipIf(stock.isMissing)(`a stock ${stock.name} that was set up for version 0.1`, () => {
    const isOpenLdap = stock.name === "OpenLDAP";
    let peer, folder, direct, world, portal;

    beforeAll(async () => {
      peer = await stock.start();
      const expired = (index) => ({
        kind: "used-link",
        owner: index.toString(16).padEnd(32, "0"),
        id: `${index}`,
        expiresAt: index < 5100 ? 2 ** 50 : 0,
      });
      const records = Array.from({ length: 5150 }, (_, index) =>
        formatEntry(recordEntry(expired(index), Dn.parse(STATE))),
      );
      await peer.load(
        `${manyUsers(4)}\ndn: ${STATE}\nobjectClass: organizationalUnit\nou: fernbind\n\n${records.join("")}`,
      );
      direct = await managerOf(peer);
      await applyLdif(peer.url, peer.manager, released("both"));
      if (isOpenLdap) {
        await peer.apply([released("openldap-config"), released("openldap-links")].join("\n"));
        await applyLdif(
          peer.url,
          peer.manager,
          `dn: ${GROUPS}\nobjectClass: organizationalUnit\nou: groups\n\n${released("openldap")}`,
        );
      } else await peer.apply([released("389"), released("389-links")].join("\n"));
      await setServicePassword(peer);
      await must(direct.add(ADMINS, { objectClass: "groupOfNames", cn: "admins", member: `uid=user0,${PEOPLE}` }));
      folder = await initFor(peer);
      world = await frontOn(peer, folder, { makesUnixAccounts: ["off"] });
      portal = await startPortal(world.url);
    }, 180_000);
    afterAll(cleanUp);

    test("passes with warnings, and the portal offers only what works", async () => {
      const { code, stdout } = await fernbind(["check", "--dir", folder, "--links"]);
      expect([code, stdout]).toEqual([
        0,
        expect.stringMatching(/WARNING +profiles[^]*WARNING +admins[^]*ok +one-time links/),
      ]);
      const cookie = await portal.logIn("user0");
      expect((await portal.send("/api/v1/me", { cookie })).json.editable).toEqual(isOpenLdap ? [] : ["displayName"]);
      const text = async (path) => (await portal.send(path, { cookie })).text;
      expect(await text("/ssh-keys")).not.toContain("Add key");
      expect(await text("/users")).toMatch(/Invite a person(?![^]*Add a person)/);
      expect(await text("/users/user2")).toMatch(/^(?![^]*(Lock account|>Save<|>Rename<))[^]*Create reset link/);
      expect(await text("/groups")).not.toContain("Add group");
      expect(await text("/accounts")).not.toContain("Add service account");
    });

    test("an invited user can read their own entry, though the folder makes no Unix accounts", async () => {
      const { kind, scope, token } = (await must(world.root.own("mintLink", { kind: "user" }))).json;
      await must(
        (await world.connect()).own("redeemLink", { kind, scope, token, username: "ivy", password: PASSWORD }),
      );
      expect((await portal.send("/", { cookie: await portal.logIn("ivy") })).status).toBe(200);
    });

    test("old records are pruned past the server's limits", async () => {
      await world.front.upkeep();
      expect([(await direct.search(STATE, { filter: "(cn=used-link.51*)" })).dns.length, world.warnings]).toEqual([
        11,
        [],
      ]);
    });

    test("one LDIF brings it up to date", async () => {
      expect((await mend(peer, folder)).complaints.replace(/^.*(exists|duplicate).*\n+/gim, "")).toBe("");
      expect(await faultsIn(folder)).toEqual([]);
    });

    test("the check tells what has disabled the service account, and mends it", async () => {
      await peer.enforcePolicies();
      const policy = isOpenLdap ? POLICY : undefined;
      const expose = () => must(direct.replace(SERVICE.dn, "pwdPolicySubentry", policy ?? []));
      await expose();
      expect(await named(folder)).toEqual(["service account's policy"]);
      const ways = {
        "has expired": () =>
          isOpenLdap
            ? must(direct.replace(POLICY, "pwdMaxAge", "1"))
            : must(direct.replace(SERVICE.dn, "passwordExpirationTime", "20010101000000Z")),
        "must be changed": async () => {
          if (isOpenLdap)
            await must(direct.modify(POLICY, ["replace", "pwdMaxAge", "0"], ["replace", "pwdMustChange", "TRUE"]));
          else await must(direct.replace("cn=config", "passwordMustChange", "on"));
          await setServicePassword(peer);
        },
        "locked out": async () => {
          for (let tries = 0; tries < 3; tries++) await (await connect(peer.url)).bind(SERVICE.dn, "wrong");
        },
        "password is wrong": () => must(direct.replace(SERVICE.dn, "userPassword", "another pass-word 3")),
      };
      for (const [words, disable] of Object.entries(ways)) {
        if (words !== "password is wrong") await expose();
        await disable();
        await eventually(async () => (await bindFault(folder))?.detail.includes(words));
        await mend(peer, folder);
        expect(await faultsIn(folder), words).toEqual([]);
      }
    }, 120_000);

    test("a demand for TLS is no wrong password, and a server without anonymous access is known for what it is", async () => {
      const plain = await initFor({ url: `ldap://127.0.0.1:${peer.port}` });
      if (!isOpenLdap) {
        await must(direct.replace("cn=config", "nsslapd-allow-anonymous-access", "off"));
        expect((await fernbind(["check", "--dir", folder])).stdout).toContain("389-DS answers");
        await must(direct.replace(SERVICE.dn, "userPassword", "another pass-word 4"));
        expect((await fernbind(["check", "--dir", folder, "--ldif"])).stdout).toMatch(/^(?![^]*olcAccess)[^]*\naci: /);
      }
      await configure(
        peer,
        "cn=config",
        "replace",
        ...(isOpenLdap ? ["olcSecurity", "simple_bind=128"] : ["nsslapd-require-secure-binds", "on"]),
      );
      expect(await bindFault(plain)).toMatchObject({ check: "TLS", detail: expect.stringContaining("demands TLS") });
    });
  });
}

describe.skipIf(STOCK[0].isMissing)("other set-ups of OpenLDAP", () => {
  afterAll(cleanUp);

  test("a second database, users in other places, a referral, a missing suffix and a posixGroup of admins", async () => {
    const peer = await startStockOpenLdap();
    await peer.load(manyUsers(4));
    const direct = await managerOf(peer);
    await must(direct.add(GROUPS, { objectClass: "organizationalUnit", ou: "groups" }));
    await must(direct.add(ADMINS, { objectClass: "posixGroup", cn: "admins", gidNumber: "900" }));
    const folder = await initFor(peer);
    expect((await mend(peer, folder, "--admin", "user0")).complaints).toBe("");
    expect(await faultsIn(folder)).toEqual([]);

    mkdirSync(join(peer.folder, "second"));
    await peer.apply(`dn: olcDatabase=mdb,cn=config\nchangetype: add\nobjectClass: olcMdbConfig\nolcSuffix: o=second
olcDbDirectory: ${peer.folder}/second\nolcRootDN: ${peer.manager.dn}
olcAccess: to attrs=userPassword by self write by * auth\nolcAccess: to * by * read\n`);
    const person = { objectClass: "inetOrgPerson", cn: "P", sn: "P", userPassword: PASSWORD };
    await must(direct.add("o=second", { objectClass: "organization", o: "second" }));
    await must(direct.add("uid=far,o=second", { ...person, uid: "far" }));
    await must(direct.add(`ou=staff,${SUFFIX}`, { objectClass: "organizationalUnit", ou: "staff" }));
    await must(direct.add(`uid=aside,ou=staff,${SUFFIX}`, { ...person, uid: "aside" }));
    const before = await frontOn(peer, folder);
    await before.set("fernbind-suffix", [SUFFIX, "o=second"]);
    await before.close();
    const world = await frontOn(peer, folder);
    const portal = await startPortal(world.url);
    const visit = async (uid, path = "/") => portal.send(path, { cookie: await portal.logIn(uid) });
    expect(await visit("aside")).toMatchObject({
      status: 403,
      text: expect.stringContaining("does not let Fernbind act for this user"),
    });
    expect(await faultsIn(folder)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ check: "proxy right", detail: expect.stringMatching(/ou=staff.*o=second/) }),
        expect.objectContaining({
          check: "locks and password changes",
          status: "failed",
          detail: expect.stringContaining("o=second"),
        }),
      ]),
    );
    // What users may do can be tried only once the front can act for them.
    for (let round = 0; round < 2; round++) await mend(peer, folder);
    expect(await faultsIn(folder)).toEqual([]);
    const statuses = async (...visits) => (await Promise.all(visits)).map(({ status }) => status);
    expect(await statuses(visit("far"), visit("aside"), visit("user0", "/users"), visit("user2", "/users"))).toEqual([
      200, 200, 200, 403,
    ]);
    await must(direct.add(`uid=user0,ou=staff,${SUFFIX}`, { ...person, uid: "user0" }));
    await eventually(
      async () => !(await (await world.connect(`uid=user0,ou=staff,${SUFFIX}`, PASSWORD)).own("session")).json.admin,
    );
    const namesake = await connect(peer.url, `uid=user0,ou=staff,${SUFFIX}`, PASSWORD);
    expect((await namesake.replace(`uid=user2,${PEOPLE}`, "userPassword", "taken over 1")).code).toBe(50);

    await must(
      direct.add(`ou=away,${SUFFIX}`, {
        objectClass: ["referral", "extensibleObject"],
        ou: "away",
        ref: "ldap://away.invalid/o=away",
      }),
    );
    const missing = await frontOn(peer, await initFor(peer), { suffixes: [SUFFIX, "o=missing"] });
    expect(await missing.bindCode("user2", PASSWORD)).toBe(0);
    expect(missing.warnings.sort()).toEqual([
      expect.stringContaining("o=missing is missing"),
      expect.stringContaining("refers to ldap://away.invalid"),
    ]);
    expect(await named(folder)).toEqual(["referrals", "admins"]);
    expect((await visit("user0@example.com", "/api/v1/me")).status).toBe(200);
  }, 120_000);

  test("a server that shows anonymous clients nothing is green after a few rounds, by the report's own remedies too", async () => {
    const peer = await startBareOpenLdap();
    await applyLdif(peer.url, peer.manager, `${BASE_ENTRIES}\n${manyUsers(2)}`);
    peer.apply = (input) =>
      run(
        "ldapmodify",
        ["-c", "-x", "-H", peer.url, "-D", OPENLDAP_CONFIGURER.dn, "-w", OPENLDAP_CONFIGURER.password],
        { input },
      );
    const folder = await initFor(peer);
    await mend(peer, folder, "--minimal");
    expect(await named(folder, "--minimal")).toEqual([]);
    for (let round = 0, faults; (faults = await faultsIn(folder, "--admin", "user0")).length > 0; round++) {
      expect(round, JSON.stringify(faults)).toBeLessThan(3);
      for (const record of faults.flatMap(({ ldif }) => ldif.split("\n\n"))) {
        await (/^dn: .*cn=config$/m.test(record) ? peer.apply(record) : applyLdif(peer.url, peer.manager, record));
      }
    }
    const world = await frontOn(peer, folder);
    expect((await (await world.connect("user1", await world.login("user1"))).read(`uid=user1,${PEOPLE}`)).uid).toEqual([
      "user1",
    ]);
  }, 120_000);

  test("an upstream that cannot be reached fails the check, and has nothing to import or export", async () => {
    const folder = await initFor({ url: `ldap://127.0.0.1:${await freePort()}` });
    expect(await faultsIn(folder)).toMatchObject([
      { check: "reach", status: "failed", detail: expect.stringContaining("ECONNREFUSED") },
    ]);
    expect(await fernbind(["check", "--dir", folder, "--ldif"])).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("ECONNREFUSED"),
    });
    const flags = [
      "--upstream",
      "ldap://127.0.0.1:1",
      "--upstream-bind-dn",
      SERVICE.dn,
      "--upstream-ca-file",
      join(folder, "none"),
    ];
    expect((await fernbind(["init", "--dir", temporaryFolder(), ...flags])).stderr).toContain(
      "--upstream-ca-file names no file",
    );
    expect((await fernbind(["import", join(folder, "dse.ldif"), "--dir", folder])).stderr).toContain("upstream mode");
  });

  test("an index line that names no kinds counts only if the default line has equality", async () => {
    const peer = await startStockOpenLdap();
    const folder = await initFor(peer);
    await mend(peer, folder);
    const lackingWith = async (kinds) => {
      const lines = [`default ${kinds}`, "objectClass,cn,uid eq", "mail"].map((line) => `olcDbIndex: ${line}\n`);
      await peer.apply(`dn: olcDatabase={1}mdb,cn=config\nchangetype: modify\nreplace: olcDbIndex\n${lines.join("")}`);
      return (await faultsIn(folder)).find(({ check }) => check === "indexes").detail;
    };
    expect(await lackingWith("eq")).toMatch(/has none for (?!.*mail)/);
    expect(await lackingWith("pres")).toMatch(/has none for .*mail/);
  });

  test("a directory without users can be set up, and the check says what it could not try", async () => {
    const peer = await startStockOpenLdap();
    const folder = await initFor(peer);
    await mend(peer, folder);
    expect([(await fernbind(["check", "--dir", folder])).code, await named(folder)]).toEqual([0, ["users", "admins"]]);
  });
});
