import Ajv from "ajv/dist/2020.js";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apiRoutes } from "../../portal/api/routes.js";
import { Site } from "../../portal/site.js";
import { newKey } from "../support/fernet.js";
import { allowAdmins, allowLinks, DIRECTORIES } from "../support/directories.js";
import { codeAt } from "../support/factor.js";
import { ADMINS, GROUPS, PASSWORD } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { sshKey } from "../support/ssh.js";
import { cleanUp } from "../support/system.js";

const NEXT = "second pass-word 2";
const ajv = new Ajv({ strict: false, validateFormats: false });
const basic = (name, secret) => ({ Authorization: `Basic ${Buffer.from(`${name}:${secret}`).toString("base64")}` });

for (const { name, isMissing, start } of DIRECTORIES) {
  describe.skipIf(isMissing || lacks("openssh-client"))(`the API on ${name}`, () => {
    let world, portal, document;
    const exercised = new Set();

    /** Calls an operation by its route in the OpenAPI document, and holds the answer to what that promises. */
    async function call(route, headers, json, parameters = {}) {
      const [method, template] = route.split(" ");
      const { query = "", ...inPath } = parameters;
      const path = template.replace(/\{(\w+)\}/g, (_all, each) => encodeURIComponent(inPath[each]));
      const answer = await portal.send(`/api/v1${path}${query}`, { method, headers, json });
      const promised = document.paths[template][method.toLowerCase()].responses[answer.status];
      if (promised) exercised.add(route);
      else expect(answer.status).toBeGreaterThanOrEqual(400);
      const { content } = promised ?? document.components.responses.problem;
      const schema = content?.[answer.headers["content-type"].split(";")[0]].schema ?? { const: "" };
      expect(ajv.validate(schema, answer.json ?? answer.text), `${route}: ${ajv.errorsText()}`).toBe(true);
      return answer;
    }
    const status = async (...args) => (await call(...args)).status;

    async function loggedIn(attributes) {
      const user = await world.addUser(attributes);
      const { json } = await call("POST /login", {}, { username: user.uid, password: PASSWORD });
      return { ...user, token: json.token, as: { Authorization: `Bearer ${json.bearer}` } };
    }

    async function loggedInAdmin() {
      const admin = await loggedIn();
      await must(world.admin.modify(ADMINS, ["add", "member", admin.dn]));
      return admin;
    }

    beforeAll(async () => {
      world = await start();
      portal = await startPortal(world.url);
      document = (await portal.send("/api/v1/openapi.json")).json;
    });
    afterAll(cleanUp);

    test("takes a cookie, Bearer, or Basic with a token or app password, but never the password", async () => {
      const { dn, uid, token, as } = await loggedIn();
      const created = (await call("POST /me/app-passwords", as, { name: "a", password: PASSWORD })).json;
      for (const headers of [as, { Cookie: await portal.logIn(uid) }, basic(uid, token), basic(dn, created.password)]) {
        expect((await call("GET /me", headers)).json).toMatchObject({ dn, uid, admin: false });
      }
      for (const headers of [{}, basic(uid, PASSWORD), { Authorization: "Bearer junk" }, basic("other", token)]) {
        expect(await call("GET /me", headers)).toMatchObject({
          status: 401,
          headers: { "www-authenticate": expect.stringContaining("Bearer") },
        });
      }
      const asReader = basic(uid, created.password);
      expect((await call("GET /token", asReader)).json).toMatchObject({ kind: "app-password", canWrite: false });
      expect(await status("PATCH /me", asReader, { description: "x" })).toBe(403);
      expect((await call("GET /me/app-passwords", as)).json).toMatchObject([{ name: "a" }]);
      expect([
        await status("DELETE /me/app-passwords/{id}", as, undefined, created),
        await status("GET /me", asReader),
      ]).toEqual([204, 401]);
      expect(await status("POST /me/app-passwords", as, { name: "b", password: "wrong" })).toBe(403);
    });

    test("edits the profile, and never shows a password hash", async () => {
      const { as } = await loggedIn();
      const answer = await call("PATCH /me", as, { description: ["一", "<b>, *\n("], mail: null });
      expect(answer.json.attributes.description).toEqual(["一", "<b>, *\n("]);
      expect(answer.json.mail).toBeUndefined();
      expect(answer.text).not.toMatch(/userPassword|pass-word/i);
      expect([await status("PATCH /me", as, { title: "Boss" }), await status("PATCH /me", as, { mail: 5 })]).toEqual([
        403, 400,
      ]);
    });

    test("changes the password, keeping only the caller in", async () => {
      const { uid, as } = await loggedIn();
      expect((await call("POST /me/password", as, { oldPassword: "wrong", newPassword: NEXT })).json.detail).toBe(
        "The old password is wrong.",
      );
      const { json } = await call("POST /me/password", as, { oldPassword: PASSWORD, newPassword: NEXT });
      expect([await status("GET /me", as), await status("GET /me", basic(uid, json.token))]).toEqual([401, 200]);
      const change = { username: uid, oldPassword: NEXT, newPassword: PASSWORD };
      expect(await status("POST /expired-password", {}, { ...change, oldPassword: "wrong" })).toBe(403);
      expect(await status("POST /expired-password", {}, change)).toBe(200);
    });

    test("logs out one token, or all", async () => {
      const { uid, dn, as } = await loggedIn();
      const [second, third] = [basic(uid, await world.login(dn)), basic(uid, await world.login(dn))];
      expect([await status("POST /logout", as), await status("GET /me", as), await status("GET /me", second)]).toEqual([
        204, 401, 200,
      ]);
      expect([await status("DELETE /me/tokens", second), await status("GET /me", third)]).toEqual([204, 401]);
    });

    test("adds and removes SSH keys", async () => {
      const { as } = await loggedIn(name === "389-DS" ? { objectClass: ["inetOrgPerson", "nsAccount"] } : {});
      const { line, privateKey, fingerprint } = await sshKey();
      const refusal = await call("POST /me/ssh-keys", as, { key: privateKey });
      expect(refusal.json).toMatchObject({ status: 422, code: "private-key" });
      const added = await call("POST /me/ssh-keys", as, { key: line });
      expect(added).toMatchObject({ status: 201, json: { fingerprint } });
      expect(await status("POST /me/ssh-keys", as, { key: `${line} again` })).toBe(409);
      expect((await call("GET /me/ssh-keys", as)).json).toEqual([added.json]);
      await call("DELETE /me/ssh-keys/{id}", as, undefined, added.json);
      expect((await call("GET /me/ssh-keys", as)).json).toEqual([]);
    });

    test("pages users with Link, and takes a search as text", async () => {
      const { as } = await loggedInAdmin();
      for (const cn of ["Paged C", "Paged (A*)", "Paged B"]) await world.addUser({ cn });
      const names = [];
      for (let query = "?q=paged&limit=2"; query;) {
        const { json, headers } = await call("GET /users", as, undefined, { query });
        names.push(json.map((user) => user.name));
        query = /(\?[^>]*)>; rel="next"/.exec(headers.link)?.[1];
      }
      expect(names).toEqual([["Paged (A*)", "Paged B"], ["Paged C"]]);
      expect((await call("GET /users", as, undefined, { query: "?q=*)" })).json).toMatchObject([
        { name: "Paged (A*)" },
      ]);
    });

    test("lets admins, and nobody else, change groups, lock and sign out", async () => {
      const [{ as }, target] = [await loggedInAdmin(), await loggedIn()];
      const groupName = "Ünï, <b>/*";
      await must(
        world.admin.add(`cn=Ünï\\, \\<b\\>/*,${GROUPS}`, {
          objectClass: "groupOfNames",
          cn: groupName,
          member: "cn=nobody",
        }),
      );
      const names = { user: target.uid, group: groupName };
      const act = (route, who = as) => status(route, who, undefined, names);
      const view = async () => (await call("GET /users/{user}", as, undefined, { user: target.dn })).json;
      for (const route of [
        "GET /users",
        "GET /groups",
        "PUT /users/{user}/groups/{group}",
        "PUT /users/{user}/lock",
        "DELETE /users/{user}/tokens",
      ]) {
        expect(await act(route, target.as), route).toBe(403);
      }
      expect((await call("GET /groups", as)).json.map((group) => group.name)).toContain(groupName);
      expect([await act("PUT /users/{user}/groups/{group}"), await act("PUT /users/{user}/groups/{group}")]).toEqual([
        204, 204,
      ]);
      expect((await view()).groups).toMatchObject([{ name: groupName }]);
      await act("DELETE /users/{user}/groups/{group}");
      await act("DELETE /users/{user}/tokens");
      expect(await status("GET /me", target.as)).toBe(401);
      await act("PUT /users/{user}/lock");
      expect(await view()).toMatchObject({ groups: [], locked: true });
      expect(await status("POST /login", {}, { username: target.uid, password: PASSWORD })).toBe(401);
      await act("DELETE /users/{user}/lock");
      expect(await status("POST /login", {}, { username: target.uid, password: PASSWORD })).toBe(200);
    });

    test("makes, inspects and redeems links, and hands out service tokens", async () => {
      if (world.peer) await allowLinks(world.peer);
      const { as } = await loggedInAdmin();
      expect(await status("POST /invitations", as, { password: "wrong" })).toBe(403);
      expect(await status("POST /invitations", (await loggedIn()).as, { password: PASSWORD })).toBe(403);
      const { url } = (await call("POST /invitations", as, { password: PASSWORD })).json;
      expect(await status("POST /links/inspect", {}, { url })).toBe(200);
      const { json } = await call("POST /links/redeem", {}, { url, username: "scripted", password: PASSWORD });
      const proxied = { "X-Forwarded-For": "192.0.2.7" };
      expect((await call("POST /links/inspect", proxied, { url })).json).toMatchObject({
        status: 410,
        code: "link-used",
      });
      expect(world.audit().at(-1)).toMatchObject({ event: "refusal", reportedClient: "192.0.2.7" });

      await world.set("fernbind-service", `notes ${newKey()} https://notes.example`);
      const asked = await call("POST /services/{service}/token", basic("scripted", json.token), undefined, {
        service: "notes",
      });
      expect(asked.json.service_entry).toBe("https://notes.example");
      const reset = await call("POST /users/{user}/reset-link", as, { password: PASSWORD }, { user: "scripted" });
      await call("POST /links/redeem", {}, { url: reset.json.url, password: NEXT });
      expect(await world.bindCode("scripted", NEXT)).toBe(0);
    });

    test("lets admins, and nobody else, manage people, groups and service accounts", async () => {
      if (world.peer) await allowAdmins(world.peer);
      const [admin, user] = [await loggedInAdmin(), await loggedIn()];
      const password = PASSWORD;
      for (const [route, body, names, expected] of [
        ["POST /groups", { name: "crew" }, {}, { name: "crew", members: [] }],
        ["POST /users", { uid: "kim", name: "Kim Park", groups: ["crew"] }, {}, { groups: [{ name: "crew" }] }],
        ["PATCH /users/{user}", { mail: "kim@example.com" }, { user: "kim" }, { mail: "kim@example.com" }],
        ["POST /users/{user}/rename", { uid: "kpark" }, { user: "kim" }, { uid: "kpark" }],
        ["POST /groups/{group}/rename", { name: "team" }, { group: "crew" }, { members: [{ name: "kpark" }] }],
        ["POST /accounts", { name: "wiki", password }, {}, { dn: expect.stringContaining("cn=wiki") }],
        ["POST /accounts/{account}/rotate", { password }, { account: "wiki" }, { password: expect.any(String) }],
        ["GET /accounts", undefined, {}, expect.arrayContaining([expect.objectContaining({ name: "wiki" })])],
        ["PUT /groups/{group}/members/{member}", undefined, { group: "team", member: "wiki" }],
        ["DELETE /groups/{group}/members/{member}", undefined, { group: "team", member: "kpark" }],
        ["GET /groups/{group}", undefined, { group: "team" }, { members: [{ kind: "account" }] }],
        ["POST /unix-numbers", undefined, {}, { skipped: [] }],
        ["DELETE /accounts/{account}", undefined, { account: "wiki" }],
        ["DELETE /users/{user}", undefined, { user: "kpark" }],
        ["DELETE /groups/{group}", undefined, { group: "team" }],
      ]) {
        expect(await status(route, user.as, body, names), route).toBe(403);
        expect(await call(route, admin.as, body, names), route).toMatchObject(
          expected ? { json: expected } : { status: 204 },
        );
      }
    });

    test("sets a second factor up, asks for its code, and shows and ends logins", async () => {
      await world.set("fernbind-history", "on");
      const [user, admin] = [await loggedIn(), await loggedInAdmin()];
      const [password, credentials] = [{ password: PASSWORD }, { username: user.uid, password: PASSWORD }];
      const enrol = async (headers, who) => {
        const { secret, uri } = (await call("POST /me/totp", headers, who)).json;
        expect(uri).toContain(`otpauth://totp/example.com:${user.uid}?issuer=example.com&secret=${secret}`);
        const { recoveryCodes, bearer } = (
          await call("POST /me/totp/confirm", headers, { ...who, code: await codeAt(secret, world.clock.now()) })
        ).json;
        return { recoveryCodes, as: { Authorization: `Bearer ${bearer}` } };
      };
      expect([
        await status("POST /me/totp", {}, password),
        await status("POST /me/totp", user.as, { password: "wrong" }),
      ]).toEqual([401, 403]);
      const { recoveryCodes, as } = await enrol(user.as, password);
      expect([
        new Set(recoveryCodes).size,
        await status("GET /me", user.as),
        await status("POST /me/totp", as, password),
      ]).toEqual([10, 401, 409]);
      expect((await call("POST /login", {}, credentials)).json).toMatchObject({ status: 401, code: "code-needed" });
      for (const code of recoveryCodes.slice(0, 2))
        expect(await status("POST /login", {}, { ...credentials, code })).toBe(200);

      const { logins } = (await call("GET /me/history", as)).json;
      expect(logins.map(({ isCurrent }) => isCurrent)).toEqual([false, false, true]);
      expect(await status("DELETE /me/logins/{id}", as, undefined, logins[0])).toBe(204);
      expect(
        await status("DELETE /users/{user}/logins/{id}", admin.as, undefined, { user: user.uid, id: logins[1].id }),
      ).toBe(204);
      expect(
        (await call("GET /users/{user}/history", admin.as, undefined, { user: user.uid })).json.logins,
      ).toHaveLength(1);
      expect(await status("GET /users/{user}/history", as, undefined, { user: admin.uid })).toBe(403);

      expect([
        await status("DELETE /me/totp", as, password),
        await status("DELETE /me/totp", as, { ...password, code: recoveryCodes[2] }),
      ]).toEqual([403, 204]);
      await enrol({}, credentials);
      expect(await status("DELETE /users/{user}/totp", admin.as, password, { user: user.uid })).toBe(204);
      expect(await status("POST /login", {}, credentials)).toBe(200);
    });

    test("registers, changes and removes apps, behind the admin's password", async () => {
      const [user, admin, password] = [await loggedIn(), await loggedInAdmin(), { password: PASSWORD }];
      const wanted = { ...password, name: "Wiki", redirectUris: ["https://wiki.example.com/back"], groups: ["admins"] };
      expect([
        await status("POST /apps", user.as, wanted),
        await status("POST /apps", admin.as, { ...wanted, password: "x" }),
      ]).toEqual([403, 403]);
      const { client_id: app, client_secret: first } = (await call("POST /apps", admin.as, wanted)).json;
      expect((await call("GET /apps", admin.as)).text).toMatch(/^(?!.*fbcs_).*cn=admins/);
      expect((await call("GET /me/apps", user.as)).json).toEqual([]);
      await call("PATCH /apps/{app}", admin.as, { ...password, groups: [] }, { app });
      expect((await call("GET /me/apps", user.as)).json).toEqual([{ name: "Wiki", url: "https://wiki.example.com/" }]);
      expect((await call("POST /apps/{app}/rotate", admin.as, password, { app })).json.client_secret).not.toBe(first);
      expect(await status("DELETE /apps/{app}", admin.as, password, { app })).toBe(204);
    });

    test("answers bad requests with problem details that quote nothing", async () => {
      const json = { "Content-Type": "application/json" };
      for (const [path, options, expected] of [
        ["/login", { body: '{"password": "secret words', headers: json }, 400],
        ["/login", { form: { password: "secret words" } }, 415],
        ["/login", { json: { username: "x".repeat(66_000) } }, 413],
        ["/login", { json: {}, headers: { Origin: "https://evil.example" } }, 403],
        ["/login", {}, 405],
        ["/users/%E0%A4", {}, 400],
        ["/nothing", {}, 404],
      ]) {
        const answer = await portal.send(`/api/v1${path}`, options);
        expect(answer).toMatchObject({
          status: expected,
          json: { status: expected },
          headers: { "content-type": expect.stringContaining("problem+json") },
        });
        expect(answer.text).not.toContain("secret words");
      }
      expect(portal.warnings).toEqual([]);
    });

    test("the document lists exactly the routes, and each of them has succeeded above", () => {
      const documented = Object.entries(document.paths).flatMap(([path, methods]) =>
        Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
      );
      const routed = apiRoutes(new Site({ ldapUrls: [world.url] })).stack.flatMap(({ route }) =>
        route.methods._all
          ? []
          : `${Object.keys(route.methods)[0].toUpperCase()} ${route.path.replace(/:(\w+)/g, "{$1}")}`,
      );
      expect(routed.sort()).toEqual([...documented, "GET /openapi.json"].sort());
      expect([...exercised].sort()).toEqual(documented.sort());
    });
  });
}
