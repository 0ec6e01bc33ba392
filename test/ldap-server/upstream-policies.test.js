// The ways in which OpenLDAP and 389-DS end an account by themselves, and what must never reach them.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { checkUpstream } from "../../ldap-server/directory/upstream/check/check.js";
import { formatGeneralizedTime } from "../../protocol/generalized-time.js";
import { cableTo } from "../support/cable.js";
import { fernbind } from "../support/command.js";
import { SERVICE, startUpstreamFront, UPSTREAMS } from "../support/directories.js";
import { PASSWORD, SUFFIX } from "../support/front.js";
import { bindCode, connect, must } from "../support/ldap.js";
import { OPENLDAP_CONFIGURER } from "../support/openldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

const POLICY = `cn=default password policy,${SUFFIX}`;
const PLUGIN = "cn=Account Policy Plugin,cn=plugins,cn=config";
const daysAgo = (days) => formatGeneralizedTime(Date.now() - days * 86_400_000);

for (const { name, isMissing, start } of UPSTREAMS) {
  describe.skipIf(isMissing)(`in front of ${name}`, () => {
    const only = (kind) => (name === kind ? test : () => {});
    let world, peer, direct;
    beforeAll(async () => ({ peer, direct } = world = await start()));
    afterAll(cleanUp);

    const withSecrets = async (attributes, front = world) => {
      const user = await front.addUser(attributes);
      return { ...user, secrets: [await front.login(user.dn), (await front.appPassword(user.dn)).password, PASSWORD] };
    };
    const codesOf = ({ dn, secrets }, front = world) =>
      Promise.all(secrets.map((secret) => front.bindCode(dn, secret)));
    const warnings = async () => {
      const { findings } = await checkUpstream(peer.url, world.front.services.config.settings, {
        caFile: peer.caFile,
        minimal: true,
      });
      return findings
        .filter(({ check, status }) => status === "warning" && /ended accounts|lock policy/.test(check))
        .map(({ detail }) => detail)
        .join();
    };
    const asManager = (...words) =>
      fernbind([...words, "--ldap-url", world.url, "--bind-dn", peer.manager.dn], {
        env: { FERNBIND_ROOT_PASSWORD: peer.manager.password, FERNBIND_PASSWORD: PASSWORD },
      });

    test("no password is tried on the service account, nor on the manager from a login form", async () => {
      await must(direct.modify(SERVICE.dn, ["add", "objectClass", "uidObject"], ["add", "uid", "front"]));
      const cable = await cableTo(peer.port);
      const front = await startUpstreamFront(peer, { upstreamUrls: [cable.url], upstreamCaFile: undefined });
      const spellings = [SERVICE.dn.toUpperCase(), SERVICE.dn.replace("cn=f", "2.5.4.3 = \\66"), "front"];
      for (const spelling of [SERVICE.dn, ...spellings, SERVICE.dn.replace("cn=f", "commonName=ｆ")])
        expect(await front.bindCode(spelling, SERVICE.password), spelling).toBe(49);
      const user = await front.connect((await world.addUser()).dn, PASSWORD);
      expect((await user.passwordModify({ user: SERVICE.dn, old: "a-guess", fresh: PASSWORD })).code).toBe(50);
      expect((await user.compare(SERVICE.dn, "userPassword", "a-guess")).code).toBe(50);
      expect(cable.sent).not.toContain("a-guess");

      const portal = await startPortal(front.url);
      cable.sent = "";
      await portal.send("/login", { form: { username: peer.manager.dn, password: "a-guess" } });
      expect(/uid=[\da-f-]{36},dc=example,dc=com..a-guess/s.test(cable.sent)).toBe(true);
    });

    test("user lock keeps the password out, on the upstream itself too, and a new password does not unlock", async () => {
      const user = await withSecrets();
      await asManager("user", "lock", user.uid);
      expect((await asManager("user", "passwd", user.uid)).code).toBe(0);
      expect(await codesOf(user)).not.toContain(0);
      expect(await bindCode(peer.url, user.dn, PASSWORD)).not.toBe(0);
    });

    only("OpenLDAP")("where no policy enforces a lock, the front does, and check says so", async () => {
      expect(await warnings()).toBe("");
      await must(direct.replace(POLICY, "pwdLockout", "FALSE"));
      const user = await withSecrets();
      await asManager("user", "lock", user.uid);
      expect([await bindCode(peer.url, user.dn, PASSWORD), ...(await codesOf(user))]).toEqual([0, 49, 49, 49]);
      expect(await warnings()).toContain(`pwdLockout is not on in ${POLICY}`);
      await must(direct.replace(POLICY, "pwdMaxFailure", "2"));
      for (const secret of ["guess", "guess", "guess", PASSWORD])
        expect(await world.bindCode(user.dn, secret)).toBe(49);
      await must(direct.replace(POLICY, "pwdMaxFailure", []));
      await must(direct.replace(POLICY, "pwdLockout", "TRUE"));
    });

    only("OpenLDAP")("start and end dates that are set directly count within a second", async () => {
      const users = [await withSecrets(), await withSecrets(), await withSecrets()];
      await must(direct.replace(users[0].dn, "pwdEndTime", daysAgo(1)));
      await must(direct.replace(users[1].dn, "pwdStartTime", daysAgo(-1)));
      await must(direct.modify(users[2].dn, ["add", "pwdStartTime", daysAgo(1)], ["add", "pwdEndTime", daysAgo(-1)]));
      await sleep(1000);
      expect((await Promise.all(users.map((user) => codesOf(user)))).join(" ")).toBe("49,49,49 49,49,49 0,0,0");
    });

    only("OpenLDAP")(
      "the default policy's limit on idle accounts counts, but only where logins are recorded",
      async () => {
        await must(direct.replace(POLICY, "pwdMaxIdle", "600"));
        for (const [isRecorded, code] of [
          ["FALSE", 0],
          ["TRUE", 49],
        ]) {
          const configurer = await connect(peer.url, OPENLDAP_CONFIGURER.dn, OPENLDAP_CONFIGURER.password);
          await must(configurer.replace("olcDatabase={1}mdb,cn=config", "olcLastBind", isRecorded));
          const front = await startUpstreamFront(peer);
          const user = await withSecrets({}, front);
          expect(await codesOf(user, front)).toEqual([0, 0, 0]);
          front.clock.advance(700);
          expect(await codesOf(user, front)).toEqual([code, code, code]);
        }
      },
    );

    only("OpenLDAP")("check names each state that the service account cannot see", async () => {
      const configurer = await connect(peer.url, OPENLDAP_CONFIGURER.dn, OPENLDAP_CONFIGURER.password);
      await must(
        configurer.modify("olcDatabase={1}mdb,cn=config", ["add", "olcAccess", "{0}to attrs=pwdEndTime by * none"]),
      );
      expect(await warnings()).toMatch(/cannot see: pwdEndTime$/);
    });

    only("389-DS")("the inactivity limit counts, whether it is the server's or the user's own policy's", async () => {
      const own = `cn=lenient,${SUFFIX}`;
      await must(direct.replace(PLUGIN, "nsslapd-pluginEnabled", "on"));
      const settings = [
        ["replace", "alwaysrecordlogin", "yes"],
        ["replace", "accountInactivityLimit", "86400"],
      ];
      await must(direct.modify(`cn=config,${PLUGIN}`, ...settings));
      await must(
        direct.add(own, {
          objectClass: ["nsContainer", "accountPolicy"],
          cn: "lenient",
          accountInactivityLimit: "864000",
        }),
      );
      await peer.restart();
      const front = await startUpstreamFront(peer);
      const users = [];
      for (const [days, policy] of [
        [2, {}],
        [2, { acctPolicySubentry: own }],
        [20, { acctPolicySubentry: own }],
      ]) {
        users.push(await withSecrets(policy, front));
        await sleep(200);
        await must(front.direct.replace(users.at(-1).dn, "lastLoginTime", daysAgo(days)));
      }
      await sleep(1000);
      expect((await Promise.all(users.map((user) => codesOf(user, front)))).join(" ")).toBe("49,49,49 0,0,0 49,49,49");
      expect(await warnings()).toBe("");

      // Hidden from the front, it still ends the tokens once the upstream has refused a password for it.
      await must(front.direct.replace(PLUGIN, "aci", []));
      expect(await warnings()).toContain("Account Policy plug-in's settings");
      const blind = await startUpstreamFront(peer);
      const user = await withSecrets({}, blind);
      await sleep(200);
      await must(front.direct.replace(user.dn, "lastLoginTime", daysAgo(2)));
      expect([await blind.bindCode(user.dn, PASSWORD), ...(await codesOf(user, blind))]).toEqual([19, 49, 49, 19]);
    });
  });
}
