// The provider, with each step on another portal and front, and the negative cases of the Basic OP profile.
import { createHash } from "node:crypto";
import { createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify, UnsecuredJWT } from "jose";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { isRegistered, uriProblem, withQuery } from "../../ldap-server/oidc/uris.js";
import { cableTo } from "../support/cable.js";
import { fernbind } from "../support/command.js";
import { DIRECTORIES, startForTeam, startSecondFront } from "../support/directories.js";
import { GROUPS, KEY, PASSWORD, PEOPLE } from "../support/front.js";
import { must } from "../support/ldap.js";
import { addApp, BACK } from "../support/oidc.js";
import { startPortal } from "../support/portal.js";
import { seeded } from "../support/random.js";
import { cleanUp, eventually } from "../support/system.js";

const ISSUER = "https://id.example.com";
const VERIFIER = "v".repeat(43);
const PKCE = {
  code_challenge: createHash("sha256").update(VERIFIER).digest("base64url"),
  code_challenge_method: "S256",
};
const defined = (values) =>
  Object.entries(values).flatMap(([name, value]) => [value ?? []].flat().map((each) => [name, each]));

test("no changed character leaves a redirect URI registered, but a loopback port may differ", () => {
  const random = seeded();
  const native = "http://127.0.0.1:8000/back";
  for (let round = 0; round < 3000; round++) {
    const [uri, text] = [random.pick([BACK, native]), random.pick([..."@/\\.:#?%aA0 \n"])];
    const at = random.below(uri.length + 1);
    const changed = uri.slice(0, at) + text + uri.slice(at + random.below(2));
    if (changed !== uri && isRegistered([uri], changed)) expect(changed).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/back$/);
    expect(new URL(withQuery(BACK, { state: changed })).searchParams.get("state")).toBe(changed);
  }
  expect(isRegistered([native], "http://127.0.0.1:51234/back")).toBe(true);
  for (const uri of [
    "http://app.example.com/",
    "https://*.example.com/",
    "https://a.example/#x",
    "javascript:/x",
    "/back",
    "com.example.app:/x",
  ])
    expect(uriProblem(uri, false), uri).toBeDefined();
  expect(uriProblem("com.example.app:/x", true)).toBeUndefined();
});

for (const directory of DIRECTORIES) {
  describe.skipIf(directory.isMissing)(`OpenID Connect on ${directory.name}`, () => {
    let world, other, cable, portals, app, user, cookie;

    const authorize = (changes, options = { cookie }) => {
      const values = {
        client_id: app.client_id,
        redirect_uri: BACK,
        response_type: "code",
        scope: "openid",
        state: "a b&c",
        ...changes,
      };
      return portals[0].send(`/oidc/authorize?${new URLSearchParams(defined(values))}`, options);
    };
    const answerTo = async (...words) => Object.fromEntries(new URL((await authorize(...words)).location).searchParams);
    const exchange = (code, changes, { client_id, client_secret } = app, headers) =>
      portals[1].send("/oidc/token", {
        headers,
        form: defined({
          grant_type: "authorization_code",
          code,
          redirect_uri: BACK,
          client_id,
          client_secret,
          ...changes,
        }),
      });
    const tokensFor = async (who, scope, theirs = cookie) =>
      (await exchange((await answerTo({ client_id: who.client_id, scope }, { cookie: theirs })).code, {}, who)).json;
    const userInfo = (token) => portals[0].send("/oidc/userinfo", { headers: { Authorization: `Bearer ${token}` } });
    const keysOf = async (portal = portals[0]) => (await portal.send("/oidc/jwks")).json;
    const verify = (token, keys) =>
      jwtVerify(token, createLocalJWKSet(keys), { issuer: ISSUER, currentDate: new Date(world.clock.now()) });
    const untilEnded = (token) => eventually(async () => (await userInfo(token)).status === 401);

    beforeAll(async () => {
      world = other = await startForTeam(directory);
      await world.set("fernbind-history", "on");
      if (world.peer) {
        cable = await cableTo(world.peer.port);
        other = await startSecondFront(world, { upstreamUrls: [cable.url], upstreamStartTls: ["off"] });
      }
      portals = await Promise.all([world, other].map(({ url }) => startPortal(url, { portalUrl: ISSUER })));
      [app, user] = [await addApp(world), await world.addUser({ cn: "Änn Lee" })];
      await must(world.admin.add(`cn=staff,${GROUPS}`, { objectClass: "groupOfNames", cn: "staff", member: user.dn }));
      await must(
        world.admin.add(`cn=admins,${PEOPLE}`, { objectClass: "groupOfNames", cn: "admins", member: user.dn }),
      );
      cookie = await portals[1].logIn(user.uid);
    });
    afterAll(cleanUp);

    test("fronts that start without a signing key come to share one, and discovery needs an issuer", async () => {
      const [first, second] = await Promise.all(portals.map(keysOf));
      expect([first, first.keys.map((key) => Object.keys(key).sort().join())]).toEqual([
        second,
        Array(2).fill("alg,e,kid,kty,n,use"),
      ]);
      const { json, headers } = await portals[0].send("/.well-known/openid-configuration", {
        headers: { Host: "evil.example" },
      });
      expect([json.issuer, json.token_endpoint, headers["access-control-allow-origin"]]).toEqual([
        ISSUER,
        `${ISSUER}/oidc/token`,
        "*",
      ]);
      expect(
        (await (await startPortal(world.url)).send("/.well-known/openid-configuration")).json.error_description,
      ).toContain("--portal-url");
    });

    test("a code becomes an ID token and userinfo with the claims of its scopes", async () => {
      const answer = await answerTo({
        scope: "email profile openid groups phone",
        nonce: "n 1",
        unknown: "x",
        ...PKCE,
      });
      expect(answer).toMatchObject({ from: "us", state: "a b&c", iss: ISSUER });
      const basic = { Authorization: `Basic ${btoa(`${app.client_id}:${app.client_secret.replace("_", "%5F")}`)}` };
      const { json, headers } = await exchange(answer.code, { code_verifier: VERIFIER }, {}, basic);
      expect([json.scope, json.token_type, headers["cache-control"]]).toEqual([
        "openid profile email groups",
        "Bearer",
        "no-store",
      ]);
      const { id } = (await (await world.connect(user.dn, PASSWORD)).own("session")).json;
      const claims = {
        sub: id,
        name: "Änn Lee",
        family_name: "User",
        preferred_username: user.uid,
        email: user.mail,
        email_verified: false,
        groups: [`cn=admins,${PEOPLE}`, "staff"],
      };
      expect((await verify(json.id_token, await keysOf())).payload).toMatchObject({
        ...claims,
        aud: app.client_id,
        nonce: "n 1",
        amr: ["pwd"],
        auth_time: expect.any(Number),
      });
      expect((await userInfo(json.access_token)).json).toEqual(claims);
      expect(
        (
          await portals[1].send("/oidc/userinfo", {
            form: { access_token: (await tokensFor(app, "openid")).access_token },
          })
        ).json,
      ).toEqual({ sub: id });
      expect((await world.root.own("history", { user: user.dn })).json.events[0]).toMatchObject({
        type: "app-login",
        name: app.name,
      });
    });

    test.each([
      [{ client_id: undefined }],
      [{ client_id: "0".repeat(32) }],
      [{ redirect_uri: undefined }],
      [{ redirect_uri: `${BACK}&more=1` }],
      [{ redirect_uri: "https://app.example.com/back" }],
      [{ redirect_uri: [BACK, "https://evil.example/"] }],
      [{ redirect_uri: "https://evil.example/", prompt: "none" }],
    ])("%j gets a page and no redirect", async (changes) => {
      expect(await authorize(changes)).toMatchObject({
        status: 400,
        location: undefined,
        text: expect.stringContaining("not registered"),
      });
    });

    test.each([
      [{ response_type: undefined }, "invalid_request"],
      [{ response_type: "token" }, "unsupported_response_type"],
      [{ response_type: "code id_token" }, "unsupported_response_type"],
      [{ scope: "profile" }, "invalid_scope"],
      [{ scope: "openid directory" }, "invalid_scope"],
      [{ scope: ["openid", "openid"] }, "invalid_request"],
      [{ prompt: "none login" }, "invalid_request"],
      [{ max_age: "-1" }, "invalid_request"],
      [{ ...PKCE, code_challenge_method: "plain" }, "invalid_request"],
      [{ code_challenge: PKCE.code_challenge }, "invalid_request"],
      [{ request: new UnsecuredJWT({}).encode() }, "request_not_supported"],
      [{ request_uri: "https://app.example.com/request" }, "request_uri_not_supported"],
      [{ id_token_hint: new UnsecuredJWT({ sub: "x" }).encode() }, "invalid_request"],
      [{ prompt: "none", max_age: "0" }, "login_required"],
    ])("%j gets %s", async (changes, error) => {
      expect(await answerTo(changes)).toEqual({
        from: "us",
        error,
        error_description: expect.any(String),
        state: "a b&c",
        iss: ISSUER,
      });
    });

    test("prompt, max_age and the hints decide whether the user logs in again", async () => {
      expect([
        (await answerTo({ prompt: "none" }, {})).error,
        (await answerTo({ prompt: "none", max_age: "10000" })).code,
      ]).toEqual(["login_required", expect.any(String)]);
      const { id_token } = await tokensFor(app, "openid");
      const stranger = await portals[0].logIn((await world.addUser()).uid);
      expect((await answerTo({ prompt: "none", id_token_hint: id_token }, { cookie: stranger })).error).toBe(
        "login_required",
      );
      world.clock.advance(2);
      for (const changes of [{ prompt: "login" }, { max_age: "1" }]) {
        const { location } = await authorize({ ...changes, login_hint: user.uid });
        expect((await portals[1].send(location)).text).toContain(`value="${user.uid}"`);
        const next = new URL(location, ISSUER).searchParams.get("next");
        expect((await portals[0].send(next, { cookie })).location).toMatch(/^\/login\?/);
        const fresh = await portals[1].send("/login", { form: { username: user.uid, password: PASSWORD, next } });
        const code = new URL((await portals[0].send(fresh.location, fresh)).location).searchParams.get("code");
        expect(decodeJwt((await exchange(code)).json.id_token).auth_time).toBeGreaterThan(
          decodeJwt(id_token).auth_time,
        );
      }
      const posted = await portals[0].send("/oidc/authorize", {
        form: { state: "x" },
        headers: { "Sec-Fetch-Site": "cross-site" },
      });
      expect(posted.location).toBe("/oidc/authorize?state=x");
    });

    test("the token endpoint refuses the wrong app, secret, address, verifier or grant", async () => {
      const [second, open] = [await addApp(world), await addApp(world, { public: true })];
      const [{ code }, { code: plain }] = [await answerTo(PKCE), await answerTo()];
      const right = { code_verifier: VERIFIER };
      const basic = { Authorization: `Basic ${btoa(`${app.client_id}:${app.client_secret}`)}` };
      for (const [attempt, status, error] of [
        [[code, right, { ...app, client_secret: "wrong" }], 401, "invalid_client"],
        [[code, right, { client_id: app.client_id }], 401, "invalid_client"],
        [[code, right, app, basic], 400, "invalid_request"],
        [[code, right, second], 400, "invalid_grant"],
        [[code, {}], 400, "invalid_grant"],
        [[code, { code_verifier: "w".repeat(43) }], 400, "invalid_grant"],
        [[plain, right], 400, "invalid_grant"],
        [[code, { ...right, redirect_uri: undefined }], 400, "invalid_grant"],
        [[code, { ...right, grant_type: "password" }], 400, "unsupported_grant_type"],
        [[undefined, right], 400, "invalid_request"],
        [[`${code.slice(0, -3)}AAA`, right], 400, "invalid_grant"],
      ])
        expect(await exchange(...attempt), JSON.stringify(attempt.slice(1))).toMatchObject({ status, json: { error } });
      expect((await exchange(code, right)).status).toBe(200);
      expect((await answerTo({ client_id: open.client_id })).error).toBe("invalid_request");
      expect((await exchange((await answerTo({ client_id: open.client_id, ...PKCE })).code, right, open)).status).toBe(
        200,
      );
      expect([(await userInfo(code)).status, (await portals[0].send("/oidc/userinfo")).status]).toEqual([401, 401]);
    });

    test("a code lasts a minute and works once, and a second use ends the first one's token", async () => {
      const [raced, late, reused] = [await answerTo(), await answerTo(), await answerTo()];
      const answers = await Promise.all(Array.from({ length: 6 }, () => exchange(raced.code)));
      expect(answers.filter(({ status }) => status === 200).length).toBeLessThan(2);
      const { access_token } = (await exchange(reused.code)).json;
      world.clock.advance(61);
      expect([(await exchange(late.code)).json.error, (await userInfo(access_token)).status]).toEqual([
        "invalid_grant",
        200,
      ]);
      expect((await exchange(reused.code)).json.error).toBe("invalid_grant");
      await untilEnded(access_token);
      expect((await portals[0].send("/", { cookie })).status).toBe(200);
    });

    test("an app with groups admits only their members, and nobody once the group is gone", async () => {
      await must(world.admin.add(`cn=few,${GROUPS}`, { objectClass: "groupOfNames", cn: "few", member: user.dn }));
      const closed = await addApp(world, { groups: [`cn=few,${GROUPS}`], directory: "read" });
      const outsider = { cookie: await portals[0].logIn((await world.addUser()).uid) };
      expect(await authorize({ client_id: closed.client_id }, outsider)).toMatchObject({
        status: 403,
        text: expect.stringContaining("not in a group"),
      });
      expect((await answerTo({ client_id: closed.client_id, prompt: "none" }, outsider)).error).toBe("access_denied");
      const { access_token } = await tokensFor(closed, "openid directory");
      const open = await world.connect(user.dn, access_token);
      expect([
        (await portals[0].send("/", { cookie })).text.includes(closed.name),
        (await portals[0].send("/", outsider)).text.includes(closed.name),
      ]).toEqual([true, false]);
      await must(world.admin.delete(`cn=few,${GROUPS}`));
      expect([await world.bindCode(user.dn, access_token), (await open.search(user.dn)).code]).toEqual([49, 49]);
      await must(world.admin.add(`cn=few,${GROUPS}`, { objectClass: "groupOfNames", cn: "few", member: user.dn }));
      expect([
        (await authorize({ client_id: closed.client_id })).status,
        (await userInfo(access_token)).status,
      ]).toEqual([403, 401]);
    });

    test("only an access token with the scope directory binds, as its own user, and none is a login", async () => {
      const [reader, writer] = [
        await addApp(world, { directory: "read" }),
        await addApp(world, { directory: "write" }),
      ];
      const [reading, writing, plain] = [
        await tokensFor(reader, "openid directory"),
        await tokensFor(writer, "openid directory"),
        await tokensFor(writer, "openid"),
      ];
      const write = async ({ access_token }) =>
        (await (await other.connect(user.dn, access_token)).replace(user.dn, "description", "by an app")).code;
      expect([await write(reading), await write(writing)]).toEqual([50, 0]);
      expect(other.audit().findLast(({ event }) => event === "write")).toMatchObject({ dn: user.dn, app: writer.name });
      const refused = [
        [user.dn, plain.access_token],
        [user.dn, (await answerTo()).code],
        [(await world.addUser()).dn, writing.access_token],
      ];
      for (const [dn, secret] of refused) expect(await other.bindCode(dn, secret)).toBe(49);
      expect(cable?.sent ?? "").not.toMatch(/fbat_|fbco_/);
      const disguised = cookie.replace(/[^.]+$/, writing.access_token);
      for (const options of [
        { cookie: disguised },
        { headers: { Authorization: `Bearer ${disguised.split("=")[1]}` } },
        { headers: { Authorization: `Basic ${btoa(`${user.uid}:${writing.access_token}`)}` } },
      ])
        for (const path of ["/auth", "/auth/forward", "/api/v1/me"])
          expect((await portals[0].send(path, options)).status).toBe(401);
      const appPassword = cookie.replace(/[^.]+$/, (await world.appPassword(user.dn)).password);
      expect((await authorize({}, { cookie: appPassword })).location).toMatch(/^\/login\?/);

      const open = await other.connect(user.dn, writing.access_token);
      await must(world.root.own("removeApp", { app: writer.name }));
      await eventually(async () => (await open.search(user.dn)).code === 49);
      expect([
        (await userInfo(plain.access_token)).status,
        await world.bindCode(user.dn, reading.access_token),
      ]).toEqual([401, 0]);
    });

    test("an app's logout ends the login and its tokens, and asks first unless it shows this login's ID token", async () => {
      const logout = (values, theirs) =>
        portals[0].send(`/oidc/logout?${new URLSearchParams(values)}`, { cookie: theirs });
      const theirs = await portals[0].logIn(user.uid);
      const [{ id_token, access_token }, older] = [
        await tokensFor(app, "openid", theirs),
        await tokensFor(app, "openid"),
      ];
      const wanted = { id_token_hint: id_token, post_logout_redirect_uri: BACK, state: "s" };
      for (const [values, status] of [
        [{}, 200],
        [{ ...wanted, id_token_hint: older.id_token }, 200],
        [{ ...wanted, post_logout_redirect_uri: "https://evil.example/" }, 400],
        [{ ...wanted, id_token_hint: `${id_token}x` }, 400],
      ])
        expect(await logout(values, theirs)).toMatchObject({ status, location: undefined, cookie: undefined });
      expect(
        (
          await portals[0].send("/oidc/logout/confirm", {
            form: {},
            cookie: theirs,
            headers: { "Sec-Fetch-Site": "cross-site" },
          })
        ).status,
      ).toBe(403);
      expect((await logout(wanted, theirs)).location).toBe(`${BACK}&state=s`);
      expect([(await userInfo(access_token)).status, (await userInfo(older.access_token)).status]).toEqual([401, 200]);
    });

    test("the commands manage apps", async () => {
      const admin = await world.addAdmin();
      const command = (line) =>
        fernbind(["app", ...line.split(" "), "--ldap-url", world.url, "--bind-dn", admin.dn], {
          env: { FERNBIND_ROOT_PASSWORD: PASSWORD },
        });
      const added = JSON.parse(
        (await command(`add wiki --redirect-uri ${BACK} --redirect-uri https://b.example/ --group staff --json`))
          .stdout,
      );
      expect(added).toMatchObject({ redirectUris: [BACK, "https://b.example/"], groups: [`cn=staff,${GROUPS}`] });
      expect((await command(`add WIKI --redirect-uri ${BACK}`)).stderr).toContain("already");
      expect((await command("add other --redirect-uri http://wiki.example.com/")).stderr).toContain("must use https");
      await command("edit wiki --directory read --everyone");
      expect((await command("list")).stdout).toMatch(/wiki +\w{32} +everyone +read +https/);
      const rotated = JSON.parse((await command("rotate wiki --json")).stdout);
      await eventually(async () => (await tokensFor(added, "openid")).error === "invalid_client");
      expect((await tokensFor(rotated, "openid directory")).scope).toBe("openid directory");
      expect((await command("remove wiki --yes")).code).toBe(0);
      expect(world.auditText() + other.auditText()).not.toMatch(/fbcs_|fbat_|fbco_/);
    });

    test("a rotation fails no verification, and the emergency stop ends the signing key", async () => {
      const [before, old, pending] = [await keysOf(), await tokensFor(app, "openid"), await answerTo()];
      const urls = [...new Set([world.url, other.url])].flatMap((url) => ["--ldap-url", url]);
      expect((await fernbind(["keys", "rotate", ...urls])).code).toBe(0);
      const fresh = (await exchange(pending.code)).json;
      expect(decodeProtectedHeader(fresh.id_token).kid).not.toBe(decodeProtectedHeader(old.id_token).kid);
      await Promise.all([verify(fresh.id_token, before), verify(old.id_token, await keysOf())]);
      expect((await userInfo(old.access_token)).status).toBe(200);
      await must(world.root.replace("cn=config", KEY, []));
      await expect(verify(fresh.id_token, await keysOf())).rejects.toThrow("no applicable key");
      expect((await userInfo(fresh.access_token)).status).toBe(401);
    });
  });
}
