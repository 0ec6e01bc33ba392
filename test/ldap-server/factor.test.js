import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { factorDemandOf, Fernbind } from "../../client/index.js";
import { splitSecret, tidyCode } from "../../protocol/factor.js";
import { expectSound, launchBrowser, logIn, submit } from "../support/browser.js";
import { cableTo } from "../support/cable.js";
import { fernbind } from "../support/command.js";
import { applyLdif, DIRECTORIES, startForTeam, upstreamSettings } from "../support/directories.js";
import { codeAt, enrol, nextCode } from "../support/factor.js";
import { GROUPS, KEY, PASSWORD, startFront, SUFFIX } from "../support/front.js";
import { must } from "../support/ldap.js";
import { isBrowsedOn } from "../support/long.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { seeded } from "../support/random.js";
import { cleanUp, eventually, run } from "../support/system.js";

const NEXT = "second pass-word 2";
const otherThan = (code) => String((Number(code) + 500_000) % 1_000_000).padStart(6, "0");

test("whatever the password ends in, a code is split from it again", () => {
  const random = seeded();
  const text = (letters, length) => Array.from({ length }, () => random.pick([...letters])).join("");
  for (let round = 0; round < 2000; round++) {
    const password = text("a7-0 é9", 1 + random.below(30));
    const code = round % 2 ? text("0123456789", 6) : tidyCode(text("AZ27mn", 16));
    expect(splitSecret(Buffer.from(password + code))).toEqual({ password: Buffer.from(password), code });
  }
  expect(["123456", "password12345"].map((secret) => splitSecret(Buffer.from(secret)))).toEqual([undefined, undefined]);
});

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing || lacks("oathtool", "ldap-utils", "chromium"))(
    `a second factor on ${directory.name}`,
    () => {
      const onUpstream = directory.startPeer ? test : () => {};
      let world, portal, client;
      const enrolled = async (attributes) => enrol(world, await world.addUser(attributes));
      const demandOf = (...words) => client.login(...words).then(() => "logged in", factorDemandOf);
      const secondFront = async (peer = world.peer) =>
        startFront({
          settings: { ...upstreamSettings(peer), primaryKey: [await world.key()] },
          clock: world.clock,
          admin: peer.manager,
        });

      beforeAll(async () => {
        world = await startForTeam(directory);
        await world.set("fernbind-history", "on");
        // The tests move the clock by days.
        await world.set("nsslapd-idletimeout", "0");
        portal = await startPortal(world.url);
        client = new Fernbind({ url: world.url });
      });
      afterAll(cleanUp);

      test("a plain client needs the code after the password, once, and learns nothing without it", async () => {
        const user = await world.addUser();
        const [before, app, open] = [
          await world.login(user.dn),
          await world.appPassword(user.dn),
          await world.connect(user.dn, PASSWORD),
        ];
        const { dn, code, token, recoveryCodes, secret } = await enrol(world, user);
        expect(await Promise.all([before, token, app.password].map((each) => world.bindCode(dn, each)))).toEqual([
          49, 0, 0,
        ]);
        expect((await open.token()).code).toBe(53);
        const whoAmI = async (secretText) =>
          (await run("ldapwhoami", ["-x", "-H", world.url, "-D", dn, "-e", "ppolicy", "-w", secretText])).output;
        const [spent, fresh] = [await codeAt(secret, world.clock.now()), await code()];
        const refusals = [];
        for (const each of [PASSWORD, PASSWORD + otherThan(fresh), `wrong${fresh}`, PASSWORD + spent])
          refusals.push(await whoAmI(each));
        expect(new Set(refusals)).toEqual(new Set(["ldap_bind: Invalid credentials (49)\n"]));
        expect([await whoAmI(PASSWORD + fresh), await whoAmI(PASSWORD + fresh)]).toEqual([`dn:${dn}\n`, refusals[0]]);
        expect([
          await world.bindCode(dn, PASSWORD + recoveryCodes[0]),
          await world.bindCode(dn, PASSWORD + recoveryCodes[0]),
        ]).toEqual([0, 49]);
        for (const hidden of [secret, ...recoveryCodes]) expect(world.auditText()).not.toContain(hidden);
      });

      test("a code counts one step either way, and after a refused one the connection is nobody's", async () => {
        const { dn, secret } = await enrolled();
        world.clock.frozenAt = Date.now();
        world.clock.advance(300);
        const codes = [];
        for (const steps of [-2, 2, -1, 0, 1])
          codes.push(await world.bindCode(dn, PASSWORD + (await codeAt(secret, world.clock.now() + steps * 30_000))));
        world.clock.frozenAt = undefined;
        expect(codes).toEqual([49, 49, 0, 0, 0]);
        const connection = await world.connect();
        await connection.bind(dn, `${PASSWORD}000000`);
        expect([await connection.whoAmI(), (await connection.replace(dn, "description", "x")).code === 0]).toEqual([
          "",
          false,
        ]);
      });

      test("8 racing uses of one code through two fronts give one success", async () => {
        const { dn, code } = await enrolled();
        const fronts = [world, world.peer ? await secondFront() : world];
        const secret = PASSWORD + (await code());
        const codes = await Promise.all(
          Array.from({ length: 8 }, (_, index) => fronts[index % 2].bindCode(dn, secret)),
        );
        expect(codes.filter((each) => each === 0)).toHaveLength(1);
      });

      test("someone with the password gets 200 guesses a day, and the user still gets in by a recovery code", async () => {
        const { uid, code, recoveryCodes, secret } = await enrolled();
        let guesses = 0;
        for (let quarter = 0; quarter < 23; quarter++, world.clock.advance(901)) {
          const [{ challenge }, wrong] = [
            await demandOf(uid, PASSWORD),
            otherThan(await codeAt(secret, world.clock.now())),
          ];
          while ((await client.answerChallenge(challenge, wrong).catch(factorDemandOf)).wasWrong) guesses++;
          expect(guesses).toBe(Math.min(200, (quarter + 1) * 10));
        }
        expect(await demandOf(uid, PASSWORD, { code: await code() })).toEqual({ need: "patience" });
        expect(await demandOf(uid, PASSWORD, { code: recoveryCodes[3].toUpperCase() })).toBe("logged in");
        world.clock.advance(86_400);
        expect(await demandOf(uid, PASSWORD, { code: await code() })).toBe("logged in");
      });

      test("a challenge does not bind, serves one purpose, and ends as a login would", async () => {
        const endings = {
          time: () => world.clock.advance(301),
          revocation: (dn) => must(world.root.own("revokeUser", { user: dn })),
          password: (dn) => must(world.admin.replace(dn, "userPassword", NEXT)),
          lock: (dn) => must(world.admin.replace(dn, ...(world.lock ?? ["nsAccountLock", "true"]))),
          deletion: (dn) => must(world.admin.delete(dn)),
        };
        for (const [name, end] of Object.entries(endings)) {
          const { dn, code } = await enrolled();
          const [{ challenge }, anyone] = [await demandOf(dn, PASSWORD), await world.connect()];
          expect([await world.bindCode(dn, challenge), (await anyone.own("beginFactor", { challenge })).code]).toEqual([
            49, 49,
          ]);
          await must(anyone.own("answerChallenge", { challenge, code: await code() }));
          await end(dn);
          expect((await anyone.own("answerChallenge", { challenge, code: await code() })).code, name).toBe(49);
        }
      });

      test("no reset link, password change, Password Modify or emergency stop takes the factor away", async () => {
        const { dn, uid, token, code } = await enrolled();
        await must((await world.connect(dn, token)).passwordModify({ old: PASSWORD, fresh: NEXT }));
        expect(await world.bindCode(dn, NEXT)).toBe(49);
        const {
          kind,
          scope,
          token: link,
        } = (await must(world.root.own("mintLink", { kind: "reset", user: uid }))).json;
        await must((await world.connect()).own("redeemLink", { kind, scope, token: link, password: PASSWORD }));
        await must(world.root.replace("cn=config", KEY, []));
        expect([await world.bindCode(dn, PASSWORD), await world.bindCode(dn, PASSWORD + (await code()))]).toEqual([
          49, 0,
        ]);
      });

      test("a deleted user's secret goes with them", async () => {
        const { dn } = await enrolled();
        const { directory: store } = world.front.services;
        const { id } = await store.findAccount(dn);
        await must(world.admin.delete(dn));
        expect((await store.state.of(id, true)).factor).toBeUndefined();
      });

      test("a password that ends in six digits works with a separate code, and with one typed after it", async () => {
        const { dn, code } = await enrolled();
        await must(world.admin.replace(dn, "userPassword", "ends in 123456"));
        expect(await demandOf(dn, "ends in 123456")).toMatchObject({ need: "code" });
        expect(await demandOf(dn, "ends in 123456", { code: await code() })).toBe("logged in");
        expect(await demandOf(dn, `ends in 123456${await code()}`)).toBe("logged in");
      });

      test("the commands take a code, list logins, and let an admin reset the factor", async () => {
        const [user, boss] = [await enrolled(), await enrol(world, await world.addAdmin())];
        const command = (line, options) => fernbind([...line.split(" "), "--ldap-url", world.url], options);
        expect((await command(`token issue ${user.uid} --code ${await user.code()}`, { input: PASSWORD })).code).toBe(
          0,
        );
        const { stdout: token } = await command(`token issue ${user.uid}`, {
          input: `${PASSWORD}\n${user.recoveryCodes[0]}\n`,
        });
        expect((await command(`token issue ${user.uid}`, { input: PASSWORD })).stderr).toContain("FERNBIND_CODE");
        const { logins, factor } = JSON.parse((await command(`token list ${user.uid} --json`)).stdout);
        expect([logins.length, factor.recoveryCodesLeft]).toEqual([3, 9]);
        expect((await command(`token list ${user.uid}`)).stdout).toContain("A recovery code was used");
        await command(`token revoke ${user.uid} --login ${logins[0].id}`);
        expect([await world.bindCode(user.dn, token.trim()), await world.bindCode(user.dn, user.token)]).toEqual([
          49, 0,
        ]);
        const env = { FERNBIND_ROOT_PASSWORD: PASSWORD, FERNBIND_CODE: await boss.code() };
        expect((await command(`user reset-factor ${user.uid} --bind-dn ${boss.dn}`, { env })).code).toBe(0);
        expect(await world.bindCode(user.dn, PASSWORD)).toBe(0);
        expect(world.audit().findLast(({ event }) => event === "factor")).toMatchObject({
          operation: "reset",
          dn: boss.dn,
          target: user.dn,
        });
      });

      test.runIf(isBrowsedOn(directory))(
        "in Chromium: enrolling, logging in, the steps that ask again, ending a login and removing the factor",
        async () => {
          const { uid, dn } = await world.addAdmin();
          const page = await (await launchBrowser()).newPage();
          await page.goto(`${portal.base}/security`);
          await logIn(page, uid, PASSWORD);
          await submit(page, "Set up a second factor", { "Your password": PASSWORD });
          await expectSound(page, "factor-enrol");
          const secret = (await page.textContent(".secret")).replaceAll(" ", "");
          const Code = () => nextCode(world, secret);
          expect(await submit(page, "Confirm", { Code: otherThan(await Code()) })).toContain("code is wrong");
          await submit(page, "Confirm", { Code: await Code() });
          await expectSound(page, "recovery-codes");
          const recoveryCodes = (await page.textContent(".secret")).split("\n");
          await page.getByRole("link", { name: "I have saved them" }).click();
          await submit(page, "Log out");

          await page.goto(`${portal.base}/app-passwords`);
          await logIn(page, uid, PASSWORD);
          await expectSound(page, "code");
          expect(await page.content()).not.toContain(PASSWORD);
          expect(await submit(page, "Log in", { Code: otherThan(await Code()) })).toContain("wrong");
          await submit(page, "Log in", { Code: (await Code()).replace(/^.../, "$& ") });
          await submit(page, "Create app password", {
            "What it is for": "mail",
            "Your password": PASSWORD,
            Code: await Code(),
          });
          expect(await page.textContent(".secret")).toMatch(/^fbap_/);
          await page.goto(`${portal.base}/groups`);
          world.clock.advance(900);
          await submit(page, "Add group", { Name: "late" });
          expect(
            await submit(page, "Confirm and continue", { "Your password": PASSWORD, Code: await Code() }),
          ).toContain("group is added");
          await page.goto(`${portal.base}/invite`);
          await submit(page, "Create invitation", { "Your password": PASSWORD, Code: await Code() });
          expect(await page.content()).toContain("/enrol/user/");
          await page.goto(`${portal.base}/password`);
          const passwords = { "Current password": PASSWORD, "New password": NEXT, "New password again": NEXT };
          expect(await submit(page, "Change password", { ...passwords, Code: await Code() })).toContain(
            "password is changed",
          );

          const other = await world.login(dn, NEXT + recoveryCodes[0]);
          await page.goto(`${portal.base}/security`);
          await expectSound(page, "security");
          expect(await page.textContent("main")).toMatch(
            /9 of its 10[^]*on Linux \(this login\)[^]*password was changed[^]*\(mail\)[^]*wrong code[^]*was set up/,
          );
          await submit(page, "End An LDAP client");
          expect(await world.bindCode(dn, other)).toBe(49);
          expect(
            await submit(page, "Remove the second factor", { "Your password": NEXT, Code: await Code() }),
          ).toContain("is removed");
          expect(await world.bindCode(dn, NEXT)).toBe(0);
        },
        120_000,
      );

      test("a member of the required group, also through another, can only enrol, and an expired password takes one code", async () => {
        const [user, free] = [await world.addUser(), await world.addUser()];
        await must(
          world.admin.add(`cn=inner,${GROUPS}`, { objectClass: "groupOfNames", cn: "inner", member: user.dn }),
        );
        await must(
          world.admin.add(`cn=guarded,${GROUPS}`, {
            objectClass: "groupOfNames",
            cn: "guarded",
            member: `cn=inner,${GROUPS}`,
          }),
        );
        const earlier = await world.connect(user.dn, await world.login(user.dn));
        await world.set("fernbind-require-factor-group", `cn=guarded,${GROUPS}`);
        expect((await earlier.passwordModify({ old: PASSWORD, fresh: NEXT })).code).toBe(53);
        const admin = await portal.logIn((await world.addAdmin()).uid);
        expect((await portal.send("/groups/guarded/rename", { cookie: admin, form: { name: "x" } })).status).toBe(403);
        expect([await world.bindCode(user.dn, PASSWORD), await world.bindCode(free.dn, PASSWORD)]).toEqual([49, 0]);
        const credentials = { username: user.uid, password: PASSWORD };
        expect((await portal.send("/api/v1/login", { json: credentials })).json.code).toBe("factor-required");
        const { text, cookie } = await portal.send("/login", { form: credentials });
        const [secret, challenge] = [/secret=(\w+)/, /name="challenge" value="([^"]+)/].map(
          (form) => form.exec(text)[1],
        );
        expect([
          cookie,
          (await portal.send("/login/code", { form: { challenge, code: await nextCode(world, secret) } })).cookie,
        ]).toEqual([undefined, undefined]);
        const confirmed = await portal.send("/factor/confirm", {
          form: { challenge, code: await nextCode(world, secret) },
        });
        expect((await portal.send("/", { cookie: confirmed.cookie })).status).toBe(200);
        await world.set("fernbind-require-factor-group", []);

        if (directory.name === "OpenLDAP")
          await must(world.direct.replace(`cn=default password policy,${SUFFIX}`, "pwdMustChange", "TRUE"));
        if (directory.name === "389-DS") await must(world.direct.replace("cn=config", "passwordMustChange", "on"));
        await must(
          directory.name === "389-DS"
            ? world.admin.replace(user.dn, "userPassword", PASSWORD)
            : world.admin.replace(user.dn, "pwdReset", "TRUE"),
        );
        expect((await portal.send("/login", { form: credentials })).location).toMatch(/password\/expired.*factor=yes/);
        const form = { username: user.uid, oldPassword: PASSWORD, newPassword: NEXT, confirmation: NEXT };
        expect((await portal.send("/password/expired", { form })).status).toBe(403);
        const changed = await portal.send("/password/expired", {
          form: { ...form, code: await nextCode(world, secret) },
        });
        expect([
          (await portal.send("/", { cookie: changed.cookie })).status,
          await world.bindCode(user.dn, NEXT),
        ]).toEqual([200, 49]);
        if (directory.name === "OpenLDAP")
          await must(world.direct.replace(`cn=default password policy,${SUFFIX}`, "pwdMustChange", []));
        if (directory.name === "389-DS") await must(world.direct.replace("cn=config", "passwordMustChange", "off"));
      });

      onUpstream(
        "no code travels upstream, wrong ones lock nothing there, and unreadable state opens no door",
        async () => {
          const { dn, code } = await enrolled();
          const policy =
            directory.name === "OpenLDAP"
              ? [`cn=default password policy,${SUFFIX}`, "pwdMaxFailure", "2"]
              : ["cn=config", "passwordLockout", "on"];
          await must(world.direct.replace(...policy));
          const cable = await cableTo(world.peer.port);
          const front = await secondFront({ ...world.peer, url: cable.url, caFile: undefined });
          const right = await code();
          for (const suffix of ["", right.slice(1), otherThan(right), otherThan(right)])
            expect(await front.bindCode(dn, PASSWORD + suffix)).toBe(49);
          expect(await front.bindCode(dn, PASSWORD + right)).toBe(0);
          expect(cable.sent).not.toMatch(new RegExp(`${PASSWORD}\\d{5}`));

          const { dns } = await world.direct.search(`ou=fernbind,${SUFFIX}`, { filter: "(cn=factor.*)" });
          const damage = dns.map(
            (record) => `dn: ${record}\nchangetype: modify\nreplace: description\ndescription: damaged\n`,
          );
          await applyLdif(world.peer.url, world.peer.manager, damage.join("\n"));
          await eventually(async () => (await front.bindCode(dn, PASSWORD)) === 52);
        },
      );
    },
  );
}
