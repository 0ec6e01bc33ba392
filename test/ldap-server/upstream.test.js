// What holds only in upstream mode. token-rules.test.js runs the rest on the same servers.
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Fernbind, needsPasswordChange } from "../../client/index.js";
import { proxyControl } from "../../ldap-server/directory/upstream/service-account.js";
import { octets, sequence } from "../../protocol/ber.js";
import {
  demandsPasswordChange,
  findPage,
  pagedResultsControl,
  PASSWORD_POLICY_REQUEST,
} from "../../protocol/controls.js";
import { ControlOid, ExtensionOid } from "../../protocol/oids.js";
import { searchRequest } from "../../protocol/requests.js";
import { cableTo } from "../support/cable.js";
import { fernbind } from "../support/command.js";
import { SERVICE, startUpstreamFront, UPSTREAMS } from "../support/directories.js";
import { GROUPS, KEY, PASSWORD, PEOPLE, SUFFIX } from "../support/front.js";
import { bindRequest, connect, must, rawSocket, wire } from "../support/ldap.js";
import { OPENLDAP_CONFIGURER } from "../support/openldap.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, eventually } from "../support/system.js";

const STATE = `ou=fernbind,${SUFFIX}`;
const NEXT = "second pass-word 2";
const oneSecond = () => sleep(1000);

for (const { name, isMissing, start } of UPSTREAMS) {
  describe.skipIf(isMissing)(`in front of ${name}`, () => {
    const isOpenLdap = name === "OpenLDAP";
    // These need features that 389-DS has in no like form.
    const onOpenLdap = isOpenLdap ? test : () => {};
    let world, second, peer, direct;
    beforeAll(async () => {
      ({ peer, direct } = world = await start());
      second = await startUpstreamFront(peer, { primaryKey: [await world.key()] });
    });
    afterAll(cleanUp);

    const loggedIn = async (attributes) => {
      const user = await world.addUser(attributes);
      const token = await world.login(user.dn);
      return { ...user, token, client: await world.connect(user.dn, token) };
    };
    /** A front that reaches the upstream, without TLS, through one cable after another. */
    const frontBehindCables = async (count) => {
      const cables = await Promise.all(Array.from({ length: count }, () => cableTo(peer.port)));
      const settings = {
        upstreamUrls: cables.map(({ url }) => url),
        upstreamCaFile: undefined,
        primaryKey: [await world.key()],
      };
      return { cables, front: await startUpstreamFront(peer, settings) };
    };

    test("a token-bound client gets the very answers that the user gets directly", async () => {
      const [{ dn, client }, other] = [await loggedIn(), await world.addUser()];
      const itself = await connect(peer.url, dn, PASSWORD);
      for (const [method, ...args] of [
        ["search", SUFFIX, { filter: "(!(ou=fernbind))", attributes: ["*", "entryUUID", "userPassword"] }],
        ["search", SERVICE.dn],
        ["search", `uid=nobody,${PEOPLE}`],
        ["compare", dn, "sn", "user"],
        ["replace", dn, "description", "mine"],
        ["replace", dn, "title", "Boss"],
        ["replace", other.dn, "description", "theirs"],
        ["add", `cn=new,${GROUPS}`, { objectClass: "groupOfNames", cn: "new", member: dn }],
        ["delete", other.dn],
      ]) {
        expect(await client[method](...args), `${method} ${args[0]}`).toEqual(await itself[method](...args));
      }
      expect((await direct.read(dn, "modifiersName")).modifiersName).toEqual([dn]);
    });

    test("nothing is ever done as the service account", async () => {
      const { dn, client } = await loggedIn();
      const asService = proxyControl(SERVICE.dn);
      for (const oid of [ControlOid.proxiedAuthorization, "2.16.840.1.113730.3.4.12", "2.16.840.1.113730.3.4.018"]) {
        for (const critical of [true, false])
          expect((await client.search(dn, { controls: [{ ...asService, oid, critical }] })).code).toBe(53);
      }
      expect((await client.extended("2.16.840.1.113730.3.6.5")).code).toBe(53);
      expect(await world.bindCode(SERVICE.dn, SERVICE.password)).toBe(49);
      expect((await world.root.search(PEOPLE)).code).toBe(50);
      const anonymous = [await world.connect(), await connect(peer.url)];
      expect(await anonymous[0].search(dn)).toEqual(await anonymous[1].search(dn));
    });

    test("the root DSE is the upstream's, plus our operations, less what is not relayed", async () => {
      const [ours, theirs] = [await (await world.connect()).read("", "*", "+"), await direct.read("", "*", "+")];
      expect(ours.namingContexts).toEqual(theirs.namingContexts);
      expect(ours.supportedControl).toEqual(expect.arrayContaining(theirs.supportedControl));
      expect(ours.supportedExtension).toEqual(expect.arrayContaining([ExtensionOid.tokenRequest, ExtensionOid.revoke]));
      expect(ours.supportedExtension).not.toContain("1.3.6.1.1.8");
      expect(ours.supportedSASLMechanisms).toBeUndefined();
      expect((await world.admin.search("cn=config")).code).toBe(50);
      expect((await fernbind(["config", "get", KEY, "--ldap-url", world.url])).stdout.trim()).toBe(await world.key());
    });

    test("paged, sorted searches of two clients run in turns, each on its own connection", async () => {
      const users = [];
      for (const sn of ["c", "a", "d", "b"]) users.push(await loggedIn({ sn, description: "paged" }));
      const sorting = {
        oid: "1.2.840.113556.1.4.473",
        critical: true,
        value: sequence([sequence([octets("sn"), isOpenLdap ? octets("2.5.13.3", 0x80) : undefined])]),
      };
      const readers = users.slice(0, 2).map(({ client }) => ({ client, cookie: Buffer.alloc(0), seen: [] }));
      for (let page = 0; page < 4; page++) {
        for (const reader of readers) {
          const controls = [sorting, pagedResultsControl({ size: 1, cookie: reader.cookie })];
          const answer = await must(reader.client.search(PEOPLE, { filter: "(description=paged)", controls }));
          reader.cookie = findPage(answer.controls).cookie;
          reader.seen.push(answer.entries[0].sn[0]);
          await must(
            users[3].client.search(PEOPLE, { controls: [pagedResultsControl({ size: 1, cookie: Buffer.alloc(0) })] }),
          );
        }
      }
      expect(readers.map(({ seen }) => seen.join(""))).toEqual(["abcd", "abcd"]);
    });

    test("referrals pass through", async () => {
      const configurer = isOpenLdap
        ? await connect(peer.url, OPENLDAP_CONFIGURER.dn, OPENLDAP_CONFIGURER.password)
        : direct;
      const setting = isOpenLdap ? "olcReferral" : "nsslapd-referral";
      await must(configurer.replace("cn=config", setting, "ldap://far.invalid"));
      const answer = await (await loggedIn()).client.search("cn=x,o=far");
      expect(answer).toMatchObject({ code: 10, referrals: [expect.stringContaining("far.invalid")] });
      expect(answer).toEqual(await direct.search("cn=x,o=far"));
    });

    test("a reader that stalls holds up nobody else, and can abandon its search", async () => {
      const bulk = `ou=bulk,${PEOPLE}`;
      await must(direct.add(bulk, { objectClass: "organizationalUnit", ou: "bulk" }));
      for (let n = 0; n < 120; n++)
        await must(
          direct.add(`cn=${n},${bulk}`, {
            objectClass: "person",
            cn: `${n}`,
            sn: "b",
            description: "x".repeat(400_000),
          }),
        );
      const [slow, quick] = [await loggedIn(), await loggedIn()];
      const raw = await rawSocket(world.port);
      raw.socket
        .pause()
        .write(Buffer.concat([wire(1, bindRequest(slow.dn, slow.token)), wire(2, searchRequest(bulk))]));
      await oneSecond();
      expect((await quick.client.search(bulk, { scope: "one", attributes: ["1.1"] })).dns).toHaveLength(120);
      raw.socket.resume().write(Buffer.concat([wire(3, { type: "abandon", id: 2 }), wire(4, searchRequest(slow.dn))]));
      await eventually(() => raw.results.length === 2);
      expect(raw.results.map(({ id, code }) => [id, code])).toEqual([
        [1, 0],
        [4, 0],
      ]);
      expect(raw.entries).toBeLessThan(120);
    });

    test("a revocation on one front holds on another within a second, and racing ones are all kept", async () => {
      const { dn } = await world.addUser();
      const tokens = [];
      for (let count = 0; count < 11; count++) tokens.push(await world.login(dn));
      const codes = (front) => Promise.all(tokens.map((token) => front.bindCode(dn, token)));
      expect(await codes(second)).toEqual(Array(11).fill(0));
      await Promise.all(
        tokens.slice(1).map((token, index) => must([world, second][index % 2].root.own("revokeToken", { token }))),
      );
      await oneSecond();
      for (const front of [world, second]) expect(await codes(front)).toEqual([0, ...Array(10).fill(49)]);
    });

    test("a lock, delete or password change made directly holds within a second, and unlocking brings nothing back", async () => {
      const users = [await loggedIn(), await loggedIn(), await loggedIn()];
      const [locked, deleted, changed] = users;
      // A recent revocation must not be taken for the record of the lock.
      await must(locked.client.extended(ExtensionOid.revoke));
      locked.token = await world.login(locked.dn);
      await must(locked.client.bind(locked.dn, locked.token));
      await oneSecond();
      for (const { client } of users) await client.whoAmI();
      await must(direct.replace(locked.dn, ...world.lock));
      await must(direct.delete(deleted.dn));
      await must(direct.replace(changed.dn, "userPassword", NEXT));
      await oneSecond();
      expect(await Promise.all(users.map(({ client }) => client.whoAmI()))).toEqual([49, 49, 49]);
      expect(await world.bindCode(changed.dn, await world.login(changed.uid, NEXT))).toBe(0);
      await must(direct.replace(locked.dn, world.lock[0], []));
      await oneSecond();
      expect([
        await second.bindCode(locked.dn, locked.token),
        await second.bindCode(locked.dn, await world.login(locked.dn)),
      ]).toEqual([49, 0]);
    });

    onOpenLdap("deleting the password directly ends tokens, and brings none back that was refused", async () => {
      const { dn, token } = await loggedIn();
      await oneSecond();
      await must(direct.replace(dn, "userPassword", NEXT));
      const newer = await world.login(dn, NEXT);
      expect(await world.bindCode(dn, token)).toBe(49);
      await must(direct.modify(dn, ["delete", "userPassword"]));
      await oneSecond();
      expect([await world.bindCode(dn, token), await world.bindCode(dn, newer)]).toEqual([49, 49]);
    });

    onOpenLdap("a lockout after wrong passwords ends no token, but an admin's dated lock does", async () => {
      const policy = `cn=lockout,${SUFFIX}`;
      await must(
        direct.add(policy, {
          objectClass: ["device", "pwdPolicy"],
          cn: "lockout",
          pwdAttribute: "2.5.4.35",
          pwdLockout: "TRUE",
          pwdMaxFailure: "2",
        }),
      );
      const { dn, token } = await loggedIn({ pwdPolicySubentry: policy });
      for (const secret of ["guess", "guess", PASSWORD]) expect(await world.bindCode(dn, secret)).toBe(49);
      await oneSecond();
      expect(await world.bindCode(dn, token)).toBe(0);
      await must(world.admin.replace(dn, "pwdAccountLockedTime", "20200101000000Z"));
      expect(await world.bindCode(dn, token)).toBe(49);
    });

    onOpenLdap("a bind does not wait for ever behind a persistent search", async () => {
      const { dn, client } = await loggedIn();
      const refreshAndPersist = {
        oid: "1.3.6.1.4.1.4203.1.9.1.1",
        critical: true,
        value: Buffer.from("30030a0103", "hex"),
      };
      let hasEnded = false;
      client.search(dn, { controls: [refreshAndPersist] }).then(
        () => (hasEnded = true),
        () => {},
      );
      expect([(await client.bind(dn, PASSWORD)).code, hasEnded]).toEqual([0, false]);
    });

    test("a user with an older kind of hash gets a token at the first login", async () => {
      const { dn } = await world.addUser({ userPassword: "{SHA}qvTGHdzF6KLavt4PO0gs2a6pQ00=" });
      await oneSecond();
      const token = await world.login(dn, "hello");
      await oneSecond();
      expect(await world.bindCode(dn, token)).toBe(0);
    });

    test("no token, not even an ended one, travels upstream", async () => {
      const { cables, front } = await frontBehindCables(1);
      const { dn, token, client } = await loggedIn();
      await must(client.own("revokeToken"));
      expect([
        await front.bindCode(dn, token),
        await front.bindCode("nobody", token),
        await front.bindCode(dn, "a wrong one"),
      ]).toEqual([49, 49, 49]);
      expect([cables[0].sent.includes("gAAAA"), cables[0].sent.includes("a wrong one")]).toEqual([false, true]);
    });

    test("when a connection breaks, a read is repeated and a write is not", async () => {
      const { cables, front } = await frontBehindCables(2);
      const { dn, token } = await loggedIn();
      const [client, byPassword] = [await front.connect(dn, token), await front.connect(dn, PASSWORD)];
      cables[0].breakAfter = "a-read";
      expect((await client.search(dn, { filter: "(!(sn=a-read))" })).dns).toEqual([dn]);
      cables[0].breakAfter = "a-write";
      expect(await client.replace(dn, "description", "a-write")).toMatchObject({
        code: 52,
        message: expect.stringContaining("may or may not"),
      });
      expect(
        cables
          .map(({ sent }) => sent)
          .join()
          .match(/a-write/g),
      ).toHaveLength(1);

      cables[0].cut();
      await eventually(() => !byPassword.channel.isOpen);
      expect((await client.search(dn)).dns).toEqual([dn]);
      cables[1].cut();
      await oneSecond();
      expect([await client.whoAmI(), await front.bindCode(dn, token), await front.bindCode(dn, PASSWORD)]).toEqual([
        52, 52, 52,
      ]);
      expect(
        (await new Fernbind({ url: [front.url, world.url] }).withToken({ dn, token }, (session) => session.read(dn)))
          .dn,
      ).toBe(dn);
    });

    test("a frozen upstream gives 52, and service returns when it thaws", async () => {
      const { dn, token } = await loggedIn();
      const pid = peer.pid ?? peer.process.pid;
      process.kill(pid, "SIGSTOP");
      await oneSecond();
      const code = await world.bindCode(dn, token).finally(() => process.kill(pid, "SIGCONT"));
      expect([code, await world.bindCode(dn, token)]).toEqual([52, 0]);
    });

    test("a user who must change a reset password gets no token until then, and sees the policy control", async () => {
      const { dn } = await world.addUser();
      if (isOpenLdap) {
        const policy = `cn=policy,${SUFFIX}`;
        await must(
          direct.add(policy, {
            objectClass: ["device", "pwdPolicy"],
            cn: "policy",
            pwdAttribute: "2.5.4.35",
            pwdMustChange: "TRUE",
          }),
        );
        await must(direct.modify(dn, ["add", "pwdPolicySubentry", policy], ["add", "pwdReset", "TRUE"]));
      } else {
        await must(direct.replace("cn=config", "passwordMustChange", "on"));
        await must(direct.replace(dn, "userPassword", PASSWORD));
      }
      const client = await world.connect();
      expect((await client.bind(dn, PASSWORD)).controls.map(({ oid }) => oid)).not.toContain(ControlOid.passwordPolicy);
      expect((await client.token()).code).toBe(53);
      expect(demandsPasswordChange((await client.bind(dn, PASSWORD, [PASSWORD_POLICY_REQUEST])).controls)).toBe(true);
      expect(
        needsPasswordChange(await new Fernbind({ url: world.url }).login(dn, PASSWORD).catch((error) => error)),
      ).toBe(true);
      await must(client.passwordModify({ old: PASSWORD, fresh: NEXT }));
      expect(await world.bindCode(dn, (await client.token()).token)).toBe(0);
      if (!isOpenLdap) await must(direct.replace("cn=config", "passwordMustChange", "off"));
    });

    test("if the state is hidden from the front, tokens get 52, cookies stay and passwords still bind", async () => {
      const { dn, token } = await loggedIn();
      const portal = await startPortal(world.url);
      const cookie = await portal.logIn(dn);
      if (isOpenLdap) {
        const configurer = await connect(peer.url, OPENLDAP_CONFIGURER.dn, OPENLDAP_CONFIGURER.password);
        await must(
          configurer.modify("olcDatabase={1}mdb,cn=config", [
            "add",
            "olcAccess",
            `{0}to dn.children="${STATE}" by * none`,
          ]),
        );
      } else {
        await must(
          direct.modify(STATE, [
            "add",
            "aci",
            '(targetattr="*")(version 3.0; acl "blind"; deny (read, search) userdn="ldap:///anyone";)',
          ]),
        );
      }
      await oneSecond();
      expect([
        await world.bindCode(dn, token),
        await world.bindCode("nobody", token),
        await world.bindCode(dn, PASSWORD),
      ]).toEqual([52, 52, 0]);
      expect(await portal.send("/", { cookie })).toMatchObject({ status: 503, setCookie: undefined });
    });
  });
}
