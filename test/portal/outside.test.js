import { randomUUID } from "node:crypto";
import { decodeJwt, generateKeyPair } from "jose";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { expectSound, launchBrowser, logIn, submit } from "../support/browser.js";
import { fernbind } from "../support/command.js";
import { DIRECTORIES, startForTeam, startSecondFront } from "../support/directories.js";
import { codeAt, enrol } from "../support/factor.js";
import { PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { isBrowsedOn } from "../support/long.js";
import { lacks } from "../support/needs.js";
import { addApp, BACK, startProvider } from "../support/oidc.js";
import { addProvider, CLIENT, startPuppet, startRealProvider } from "../support/outside.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, eventually, freePort } from "../support/system.js";

const NEXT = "second pass-word 2";

for (const directory of DIRECTORIES.slice(0, 2)) {
  describe.skipIf(directory.isMissing || lacks("chromium", "oathtool"))(
    `outside providers on ${directory.name}`,
    () => {
      let world, other, portal, second, puppet;

      /** Comes back from the provider to the second portal. */
      const returning = ({ location, cookie }, sub, changes) => {
        const asked = new URL(location).searchParams;
        puppet.claims = { ...puppet.claims, sub };
        return second.send(
          `/login/puppet/callback?${new URLSearchParams(changes?.(asked) ?? { code: asked.get("nonce"), state: asked.get("state") })}`,
          { cookie },
        );
      };
      const logInAs = async (sub, changes) => returning(await portal.send("/login/puppet"), sub, changes);
      const leaveToLink = async ({ uid }) =>
        portal.send("/providers/puppet/link", { cookie: await portal.logIn(uid), form: { password: PASSWORD } });
      const linked = async (attributes) => {
        const [user, sub] = [await world.addUser(attributes), randomUUID()];
        expect((await returning(await leaveToLink(user), sub)).location).toBe("/?notice=linked");
        return { ...user, sub, cookie: (await logInAs(sub)).cookie };
      };
      const statusOf = async ({ cookie }) => (await portal.send("/api/v1/me", { cookie })).status;

      beforeAll(async () => {
        world = other = await startForTeam(directory);
        await world.set("fernbind-history", "on");
        if (world.peer) other = await startSecondFront(world);
        [portal, puppet] = [await startProvider(world), await startPuppet()];
        second = await startPortal(other.url, { portalUrl: portal.base });
      });
      beforeEach(
        () => void Object.assign(puppet, { claims: {}, key: undefined, answer: undefined, metadata: undefined }),
      );
      afterAll(cleanUp);

      test("it is off until the root DN registers a provider that discovery confirms", async () => {
        expect([
          (await portal.send("/login/puppet")).status,
          (await portal.send("/login")).text.includes("Log in with"),
        ]).toEqual([404, false]);
        expect((await addProvider([world], "puppet", "http://provider.example.com")).stderr).toContain("https://");
        expect((await addProvider([world], "puppet", `http://127.0.0.1:${await freePort()}`)).stderr).toContain(
          "discovery at",
        );
        puppet.metadata = { issuer: "https://another.example" };
        expect((await addProvider([world], "puppet", puppet.issuer)).stderr).toContain("issuer");
        puppet.metadata = undefined;
        expect((await addProvider([world], "puppet", puppet.issuer)).stdout).toContain("/login/puppet/callback");
        expect((await addProvider([world, other], "puppet", puppet.issuer)).code).toBe(world.peer ? 0 : 1);
        const { stdout } = await fernbind(["provider", "list", "--ldap-url", other.url]);
        expect([stdout.includes(puppet.issuer), stdout.includes("secret")]).toEqual([true, false]);
      });

      test("a login is an ordinary token, marked with its provider, and no password bind", async () => {
        const { dn, cookie } = await linked();
        const client = await world.connect(dn, cookie.split(".").at(-1));
        expect([(await client.token()).code, (await client.own("createAppPassword", { name: "x" })).code]).toEqual([
          53, 53,
        ]);
        expect((await second.send("/api/v1/me/history", { cookie })).json.logins[0]).toMatchObject({
          provider: "puppet",
          isCurrent: true,
        });
        expect(other.audit().findLast(({ event }) => event === "issue")).toMatchObject({ dn, provider: "puppet" });
        const { client_id, client_secret } = await addApp(world);
        const { location } = await portal.send(
          `/oidc/authorize?${new URLSearchParams({ client_id, redirect_uri: BACK, response_type: "code", scope: "openid" })}`,
          { cookie },
        );
        const form = {
          grant_type: "authorization_code",
          code: new URL(location).searchParams.get("code"),
          redirect_uri: BACK,
          client_id,
          client_secret,
        };
        expect(decodeJwt((await portal.send("/oidc/token", { form })).json.id_token).amr).toEqual(["fed", "puppet"]);
        expect((await portal.send("/providers/puppet/link", { cookie, form: { password: "wrong" } })).status).toBe(403);
      });

      test("a mail address links nothing, and one identity belongs to one entry, also in a race", async () => {
        const users = await Promise.all([1, 2, 3, 4].map(() => world.addUser()));
        puppet.claims = { email: users[0].mail, email_verified: true };
        expect(await logInAs("racer")).toMatchObject({
          status: 403,
          text: expect.stringContaining("link it on your profile"),
        });
        const departures = await Promise.all(users.map(leaveToLink));
        const answers = await Promise.all(
          departures.map(({ location, cookie }, index) => {
            const asked = new URL(location).searchParams;
            return [portal, second][index % 2].send(
              `/login/puppet/callback?code=${asked.get("nonce")}&state=${asked.get("state")}`,
              { cookie },
            );
          }),
        );
        expect(answers.map(({ status }) => status).sort()).toEqual([303, 409, 409, 409]);
        const winner = users[answers.findIndex(({ status }) => status === 303)];
        expect(
          (await portal.send("/api/v1/me", await logInAs("racer").then(({ cookie }) => ({ cookie })))).json.dn,
        ).toBe(winner.dn);
        await must(world.admin.delete(winner.dn));
        expect((await returning(await leaveToLink(users.find((each) => each !== winner)), "racer")).status).toBe(303);
      });

      const WRONG = {
        "another issuer": () => (puppet.claims = { iss: "https://another.example" }),
        "another audience": () => (puppet.claims = { aud: "another" }),
        "another nonce": () => (puppet.claims = { nonce: "another" }),
        "an expired token": () => (puppet.claims = { exp: Math.floor(Date.now() / 1000) - 3600 }),
        "a signature by another key": async () => (puppet.key = (await generateKeyPair("RS256")).privateKey),
        "an oversized answer": () => (puppet.answer = (response) => response.end(" ".repeat(5_000_000))),
        "an error": () => (puppet.answer = (response) => response.writeHead(500).end("<script>")),
        "a redirect": () => (puppet.answer = (response) => response.writeHead(307, { Location: "/elsewhere" }).end()),
        "a broken connection": () => (puppet.answer = (response) => response.destroy()),
      };

      test.each(Object.keys(WRONG))("%s gets a clear page and no login", async (name) => {
        const { sub } = await linked();
        await WRONG[name]();
        const { status, text, cookie } = await logInAs(sub);
        expect([status, cookie, text]).toEqual([
          502,
          undefined,
          expect.stringMatching(/(answer from )?The puppet.*log in with your password/),
        ]);
        expect([puppet.paths.includes("/elsewhere"), other.auditText().includes(CLIENT.secret)]).toEqual([
          false,
          false,
        ]);
      });

      test("a provider that never answers runs into the timeout, and password logins go on meanwhile", async () => {
        const { sub, uid } = await linked();
        let waiting;
        puppet.answer = (response) => (waiting = response);
        const slow = logInAs(sub);
        await eventually(() => waiting);
        await second.logIn(uid);
        expect(waiting.destroyed).toBe(false);
        expect(await slow).toMatchObject({ status: 502, text: expect.stringContaining("does not answer") });
      });

      test("a denied consent, another browser, another state and an old ticket log nobody in", async () => {
        const { sub } = await linked();
        const denied = await logInAs(sub, (asked) => ({ error: "access_denied", state: asked.get("state") }));
        expect([denied.status, denied.text]).toEqual([403, expect.stringContaining("cancelled or refused")]);
        const [mine, theirs] = [await portal.send("/login/puppet"), await portal.send("/login/puppet")];
        for (const cookie of [undefined, theirs.cookie, "fernbind-outside=junk"])
          expect((await returning({ ...mine, cookie }, sub)).status).toBe(403);
        world.clock.advance(601);
        expect((await returning(mine, sub)).status).toBe(403);
        world.clock.offset = 0;
      });

      test("a user's own new password keeps the link, and every reset removes it and ends its tokens", async () => {
        const own = await linked();
        await must((await world.connect(own.dn, PASSWORD)).passwordModify({ old: PASSWORD, fresh: NEXT }));
        expect([await statusOf(own), await statusOf(await logInAs(own.sub))]).toEqual([401, 200]);
        const resets = [
          ({ dn }) => must(world.admin.replace(dn, "userPassword", NEXT)),
          ({ dn }) => must(world.admin.passwordModify({ user: dn, fresh: NEXT })),
          async ({ dn }) => {
            const { kind, scope, token } = (await must(world.root.own("mintLink", { kind: "reset", user: dn }))).json;
            await must((await world.connect()).own("redeemLink", { kind, scope, token, password: NEXT }));
          },
        ];
        if (world.peer)
          resets.push(({ dn }) =>
            new Promise((done) => setTimeout(done, 1100)).then(() =>
              must(world.direct.replace(dn, "userPassword", NEXT)),
            ),
          );
        for (const reset of resets) {
          const user = await linked();
          await reset(user);
          await eventually(async () => (await statusOf(user)) === 401);
          expect((await logInAs(user.sub)).status).toBe(403);
        }
      });

      test("unlinking ends only the provider's tokens, and a locked account stays out", async () => {
        const [user, locked] = [await linked(), await linked()];
        const byPassword = { cookie: await portal.logIn(user.uid) };
        expect((await portal.send("/providers/puppet/unlink", { ...byPassword, form: {} })).status).toBe(303);
        expect([await statusOf(user), await statusOf(byPassword), (await logInAs(user.sub)).status]).toEqual([
          401, 200, 403,
        ]);
        await returning(await leaveToLink(user), user.sub);
        expect([await statusOf(user), await statusOf(await logInAs(user.sub))]).toEqual([401, 200]);
        await must(world.admin.replace(locked.dn, ...(world.lock ?? ["nsAccountLock", "true"])));
        expect(await logInAs(locked.sub)).toMatchObject({ status: 403, cookie: undefined });
      });

      test("unlinking also ends a login that waits for an enrolment, and one password makes one link", async () => {
        const user = await world.addUser();
        const [departure, cookie, group] = [
          await leaveToLink(user),
          await portal.logIn(user.uid),
          `cn=guarded,${PEOPLE}`,
        ];
        await returning(departure, "waiting");
        await must(world.admin.add(group, { objectClass: "groupOfNames", cn: "guarded", member: user.dn }));
        await must(other.root.replace("cn=config", "fernbind-require-factor-group", group));
        const { text } = await logInAs("waiting");
        const [secret, challenge] = [/secret=(\w+)/, /name="challenge" value="([^"]+)/].map(
          (form) => form.exec(text)[1],
        );
        await portal.send("/providers/puppet/unlink", { cookie, form: {} });
        const confirmed = await portal.send("/factor/confirm", {
          form: { challenge, code: await codeAt(secret, world.clock.now()) },
        });
        expect([confirmed.location, await statusOf({ cookie })]).toEqual(["/login?notice=expired", 200]);
        expect((await returning(departure, "another")).status).toBe(403);
        const leaving = await portal.send("/logout", { form: {}, cookie: `${cookie}; ${departure.cookie}` });
        expect(leaving.headers["set-cookie"][1]).toMatch(/^fernbind-outside=; Max-Age=0/);
      });

      test("a second factor is still asked for", async () => {
        const user = await enrol(world, await linked());
        const { text } = await logInAs(user.sub);
        const challenge = /name="challenge" value="([^"]+)/.exec(text)[1];
        const { cookie } = await portal.send("/login/code", { form: { challenge, code: user.recoveryCodes[0] } });
        expect((await portal.send("/api/v1/me/history", { cookie })).json.logins[0]).toMatchObject({
          provider: "puppet",
          isCurrent: true,
        });
        world.clock.offset = 0;
      });

      test.runIf(isBrowsedOn(directory))(
        "in Chromium, through a real oidc-provider: linking, logging in, and an invitation",
        async () => {
          await addProvider([world, other], "real", await startRealProvider(`${portal.base}/login/real/callback`));
          const browser = await launchBrowser(
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
          );
          const signIn = async (page, name) => {
            await page.fill("[name=login]", name);
            await page.fill("[name=password]", "any");
            await submit(page, "Sign-in");
            return submit(page, "Continue");
          };
          const [page, user] = [await (await browser.newContext()).newPage(), await world.addUser()];
          await page.goto(portal.base);
          await expectSound(page, "login-providers");
          await logIn(page, user.uid, PASSWORD);
          await submit(page, "Link The real", { "Your password": PASSWORD });
          expect(await signIn(page, "someone")).toContain("is linked");
          await expectSound(page, "profile-providers");
          await submit(page, "Log out");
          await page.goto(`${portal.base}/security`);
          await page.getByRole("link", { name: "Log in with The real" }).click();
          await page.waitForURL("**/security");
          expect(await page.textContent("main")).toContain("With real.");

          const newcomer = await (await browser.newContext()).newPage();
          const { stdout } = await fernbind(["invite", "--ldap-url", world.url]);
          await newcomer.goto(portal.base + new URL(stdout.trim()).pathname);
          await submit(newcomer, "Use The real instead of a password", {
            Username: "newcomer",
            "Full name": "New Comer",
          });
          expect(await signIn(newcomer, "another")).toContain("Welcome");
          expect((await world.admin.read(`uid=newcomer,${PEOPLE}`)).cn).toEqual(["New Comer"]);
          expect(await submit(newcomer, "Unlink The real")).toContain("only way in");
        },
        120_000,
      );

      test.runIf(isBrowsedOn(directory))(
        "in Chromium, through a second Fernbind; removing the provider ends its logins for good",
        async () => {
          const theirs = await startFront();
          const port = await freePort();
          const issuer = `http://localhost:${port}`;
          await startPortal(theirs.url, { port, portalUrl: issuer });
          const { client_id: id, client_secret: secret } = await addApp(theirs, {
            redirectUris: [`${portal.base}/login/sister/callback`],
          });
          await addProvider([world, other], "sister", issuer, { id, secret });
          const [page, user] = [await (await launchBrowser()).newPage(), await world.addUser()];
          await page.goto(portal.base);
          await logIn(page, user.uid, PASSWORD);
          await submit(page, "Link The sister", { "Your password": PASSWORD });
          expect(await logIn(page, (await theirs.addUser()).uid, PASSWORD)).toContain("is linked");
          await submit(page, "Log out");
          await page.getByRole("link", { name: "Log in with The sister" }).click();
          await page.waitForURL(`${portal.base}/`);
          expect(await page.textContent("main")).toContain(user.uid);

          await fernbind(["provider", "remove", "sister", "--ldap-url", world.url]);
          await addProvider([world], "sister", issuer, { id, secret });
          await page.reload();
          expect(await page.textContent("h1")).toBe("Log in");
        },
        120_000,
      );
    },
  );
}
