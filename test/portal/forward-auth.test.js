import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serveHttp } from "../../cli/http-server.js";
import { Fernbind } from "../../client/index.js";
import { textOf } from "../../protocol/entry.js";
import { launchBrowser, logIn, submit } from "../support/browser.js";
import { GROUPS, PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startNginx } from "../support/nginx.js";
import { http, startPortal } from "../support/portal.js";
import { cleanUp, onCleanUp, PROJECT } from "../support/system.js";

let world, portal, user, cookie;
beforeAll(async () => {
  world = await startFront();
  portal = await startPortal(world.url, { pathPrefix: "/account" });
  user = await world.addUser();
  await must(world.root.add(`cn=staff,${GROUPS}`, { objectClass: "groupOfNames", member: user.dn }));
  await must(
    world.root.add(`cn=Unix Folk,${GROUPS}`, { objectClass: "posixGroup", gidNumber: "5", memberUid: user.uid }),
  );
  cookie = await portal.logIn(user.uid);
});
afterAll(cleanUp);

const auth = (query = "", options = { cookie }) => portal.send(`/auth${query}`, options);
const basic = (name, secret) => `Basic ${btoa(`${name}:${secret}`)}`;

test("the bind tells who the user is, unless their own searches might find less", async () => {
  const other = await startFront();
  const { dn, uid } = await other.addUser();
  const [outer, unix] = [`cn=outer,${GROUPS}`, `cn=unix,${GROUPS}`];
  await must(other.root.add(unix, { objectClass: "posixGroup", gidNumber: "5", memberUid: uid }));
  await must(other.root.add(outer, { objectClass: "groupOfNames", member: dn }));
  const told = (token) =>
    new Fernbind({ url: other.url }).withToken({ dn: uid, token }, async ({ profile }) => profile, {
      withProfile: true,
    });
  const [token, { password }] = [await other.login(dn), await other.appPassword(dn, "read")];
  expect(await told(token)).toMatchObject({ entry: { dn }, groups: [outer, unix], canWrite: true });
  expect(
    (await told(token)).entry.attributes
      .map(({ name }) => name)
      .sort()
      .join(),
  ).toBe("cn,entryUUID,mail,objectClass,uid");
  expect((await told(password)).canWrite).toBe(false);

  await must(other.root.replace(dn, "mail", "changed@example.com"));
  await must(other.root.modify(outer, ["delete", "member", dn]));
  const changed = await told(token);
  expect([textOf(changed.entry, "mail"), changed.groups]).toEqual(["changed@example.com", [unix]]);
  await other.set("fernbind-readable-class", "person");
  expect(await told(token)).toBeUndefined();
});

test("it names the user, or gives 401 with the way to the login", async () => {
  const identity = {
    "x-auth-request-user": user.uid,
    "x-auth-request-email": user.mail,
    "x-auth-request-groups": "staff,Unix Folk",
  };
  expect(await auth()).toMatchObject({ status: 200, headers: identity });
  expect(
    (await auth("", { headers: { Authorization: basic(user.mail, await world.login(user.dn)) } })).headers,
  ).toMatchObject(identity);
  expect(await auth("", { headers: { "X-Original-URL": "http://a.example/x?y=1&z=2" } })).toMatchObject({
    status: 401,
    location: "/account/login?next=http%3A%2F%2Fa.example%2Fx%3Fy%3D1%26z%3D2",
  });
});

test.each([
  ["?group=STAFF", 200],
  [`?group=cn=staff,${GROUPS}`, 200],
  ["?group=staff&group=unix+folk", 200],
  ["?group=staff&group=admins", 403],
  ["?group=sta*", 403],
  ["?group=", 403],
  ["?groups=admins", 400],
])("%s gives %i", async (query, status) => expect((await auth(query)).status).toBe(status));

test("a rule that is outside the query is refused, not ignored", async () => {
  const request = get(portal.base, { path: "/account/auth#&any=admins", headers: { Cookie: cookie }, agent: false });
  const [response] = await once(request, "response");
  expect(response.resume().statusCode).toBe(400);
});

test("our credentials are taken out of Cookie and Authorization, and the app's own are kept", async () => {
  const foreign = basic("app", "its own password");
  const kept = await auth("", {
    cookie: `a=1; fernbind=stale; ${cookie}; __Host-${cookie}; b="2"`,
    headers: { Authorization: foreign },
  });
  expect(kept.headers).toMatchObject({ cookie: 'a=1; b="2"', authorization: foreign });
  const token = await world.login(user.dn);
  for (const Authorization of [
    basic(user.uid, token),
    basic(token, "x"),
    basic("cn=app", `Fb1-${"0".repeat(48)}`),
    `Bearer ${token}`,
    `Bearer ${cookie.slice(9)}`,
  ]) {
    const { status, headers } = await auth("", { cookie, headers: { Authorization } });
    expect([status, headers.cookie, headers.authorization]).toEqual([200, undefined, undefined]);
  }
});

test("names in any script, or with commas and line breaks, stay one value in a header", async () => {
  const uid = "李,\r\nX-Evil: 1%";
  const dn = `uid=李\\,\\0D\\0AX-Evil: 1%,${PEOPLE}`;
  await must(world.root.add(dn, { objectClass: "account", userPassword: PASSWORD }));
  await must(world.root.add(`cn=x\\,admins,${GROUPS}`, { objectClass: "groupOfNames", member: dn }));
  const theirs = { cookie: await portal.logIn(uid) };
  const { headers } = await auth("", theirs);
  expect([
    decodeURIComponent(headers["x-auth-request-user"]),
    headers["x-auth-request-groups"],
    headers["x-evil"],
  ]).toEqual([uid, "x%2Cadmins", undefined]);
  expect((await auth("?group=admins", theirs)).status).toBe(403);
});

test("a POSIX group counts by the uid, not by whatever the DN starts with", async () => {
  const dn = `cn=${user.uid},${PEOPLE}`;
  await must(world.root.add(dn, { objectClass: "inetOrgPerson", sn: "x", uid: "lookalike", userPassword: PASSWORD }));
  const { headers } = await auth("", { cookie: await portal.logIn("lookalike") });
  expect([headers["x-auth-request-user"], headers["x-auth-request-groups"]]).toEqual(["lookalike", ""]);
});

test.each([
  ["/auth/forward?group=admins&page=2", {}, 200],
  ["/auth/forward/group/admins,Unix%20Folk", {}, 200],
  [`/auth/forward/group/${encodeURIComponent(`cn=staff,${GROUPS}`)}`, {}, 200],
  ["/auth/forward/group/admins", {}, 403],
  ["/auth/forward/group/", {}, 403],
  ["/auth/forward/group/%ff", {}, 400],
  ["/auth/forward/groups/admins", { "X-Forwarded-Uri": "/" }, 400],
  ["/auth/forward/groups/7", {}, 200],
  ["/auth/forward/admins", { "X-Forwarded-Uri": "/wiki" }, 400],
  [`/auth?any=admins,${encodeURIComponent(`cn=staff,${GROUPS}`)}`, {}, 200],
  ["/auth?%61ny=admins", {}, 400],
  ["/auth/forward/group/admins/group/staff", {}, 403],
  ["/auth/forward/group/staff/wiki/page?x=%", {}, 200],
  ["/auth/forward/..%2f..%2fpage", {}, 400],
  ["/auth?any=admins,staff", {}, 200],
  ["/auth?any=admins,staff&group=admins", {}, 403],
])("%s with %j gives %i, whatever the method", async (path, headers, status) => {
  for (const method of ["GET", "POST", "OPTIONS"])
    expect((await portal.send(path, { method, cookie, headers })).status).toBe(status);
});

test("Envoy's check, which is the visitor's request with a prefix, gets the way back and holds to the scope", async () => {
  const headers = { Host: "wiki.example.com", Accept: "text/html" };
  expect((await portal.send("/auth/forward/group/staff/a/b?c=d", { headers })).location).toBe(
    `/account/login?next=${encodeURIComponent("http://wiki.example.com/a/b?c=d")}`,
  );
  const Authorization = basic(user.uid, (await world.appPassword(user.dn, "read")).password);
  const forged = { Authorization, "X-Forwarded-Method": "GET" };
  for (const path of ["/auth/forward/a", "/auth/forward/"])
    expect((await portal.send(path, { method: "DELETE", headers: forged })).status).toBe(403);
});

test("a namesake elsewhere in the tree neither meets a rule nor gets the short name", async () => {
  const { dn, uid } = await world.addUser();
  for (const name of ["staff", "unique"])
    await must(world.root.add(`cn=${name},${PEOPLE}`, { objectClass: "groupOfNames", member: dn }));
  const theirs = { cookie: await portal.logIn(uid) };
  const statuses = ["staff", "unique", `cn=staff,${PEOPLE}`].map(
    async (name) => (await auth(`?group=${name}`, theirs)).status,
  );
  expect([...(await Promise.all(statuses)), (await auth("?group=staff")).status]).toEqual([403, 200, 200, 200]);
  expect((await auth("", theirs)).headers["x-auth-request-groups"].split(",").map(decodeURIComponent)).toEqual([
    `cn=staff,${PEOPLE}`,
    "unique",
  ]);
});

test("warm connections never carry one request's identity into the next", async () => {
  const other = await world.addUser();
  const [live, dead] = [await portal.logIn(other.uid), await portal.logIn(other.uid)];
  await portal.send("/logout", { form: {}, cookie: dead });
  const turns = Array.from({ length: 90 }, (_, turn) => turn % 3);
  const answers = await Promise.all(turns.map((turn) => auth("", { cookie: [cookie, dead, live][turn] })));
  expect(answers.map(({ headers }) => headers["x-auth-request-user"])).toEqual(
    turns.map((turn) => [user.uid, undefined, other.uid][turn]),
  );
});

test.skipIf(lacks("nginx-light", "chromium"))(
  "through nginx, a visitor is sent to login and back, and loses access at logout",
  async () => {
    const app = await serveHttp(
      (request, response) => response.end(JSON.stringify({ url: request.url, ...request.headers })),
      "127.0.0.1",
      0,
    );
    onCleanUp(app.close);
    const addresses = { "portal:8080": new URL(portal.base).host, "app:3000": `127.0.0.1:${app.port}` };
    const { url } = await startNginx(readFileSync(join(PROJECT, "deploy/nginx-forward-auth.conf"), "utf8"), addresses);
    const context = await (
      await launchBrowser()
    ).newContext({ javaScriptEnabled: false, extraHTTPHeaders: { "X-Auth-Request-User": "root" } });
    await context.addCookies([{ name: "theme", value: "dark", url }]);
    const page = await context.newPage();

    await page.goto(`${url}/wiki/a%20b?x=1&y=2`);
    await logIn(page, user.uid, PASSWORD);
    expect(JSON.parse(await page.textContent("body"))).toMatchObject({
      url: "/wiki/a%20b?x=1&y=2",
      "x-auth-request-user": user.uid,
      cookie: "theme=dark",
    });
    const copied = (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join("; ");

    expect(JSON.parse(await page.textContent("body")).host).toBe(new URL(url).host);
    for (const path of ["/account/auth", "/account/AUTH/", "/_auth"])
      expect((await http(url + path, { cookie: copied })).status).toBe(404);
    const headers = { Accept: "text/html" };
    expect((await http(`${url}/wiki/`)).status).toBe(401);
    expect((await http(`${url}/wiki/?${"a=%2F&".repeat(900)}`, { headers })).location).toBe("/account/login");

    await page.goto(`${url}/account/`);
    await submit(page, "Log out");
    await page.goto(`${url}/wiki/`);
    expect(await page.textContent("h1")).toBe("Log in");
    expect((await http(`${url}/wiki/`, { cookie: copied, headers })).status).toBe(303);
    expect((await http(`${url}/wiki/`, { cookie: await portal.logIn((await world.addUser()).uid) })).status).toBe(403);
  },
);
