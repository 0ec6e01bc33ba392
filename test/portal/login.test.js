import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { PASSWORD, startFront } from "../support/front.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, freePort } from "../support/system.js";

let world, portal, user, form;
beforeAll(async () => {
  world = await startFront();
  portal = await startPortal(world.url, { redirectHosts: ["app.example.com", "*.apps.example.com"] });
  user = await world.addUser({ cn: '<script>alert("x")</script>' });
  form = { username: user.uid, password: PASSWORD };
});
afterAll(cleanUp);

describe("the cookie", () => {
  test("holds DN and token only, is HttpOnly and Lax, and has no expiry date", async () => {
    const { setCookie } = await portal.send("/login", { form });
    const [, dn, token] = /^fernbind=1\.([\w-]+)\.([\w-]+); Path=\/; HttpOnly; SameSite=Lax$/.exec(setCookie);
    expect(Buffer.from(dn, "base64url").toString()).toBe(user.dn);
    expect(await world.bindCode(user.dn, token)).toBe(0);
  });

  test("is Secure and host-only on HTTPS, where the plain name no longer counts", async () => {
    const headers = { "X-Forwarded-Proto": "https" };
    const { setCookie, cookie } = await portal.send("/login", { form, headers });
    expect(setCookie).toMatch(/^__Host-fernbind=.*; Secure/);
    expect((await portal.send("/", { cookie, headers })).status).toBe(200);
    expect((await portal.send("/", { cookie: cookie.replace("__Host-", ""), headers })).status).toBe(303);
    const distrustful = await startPortal(world.url, { trustedProxies: ["none"] });
    expect((await distrustful.send("/login", { form, headers })).setCookie).not.toMatch(/Secure/);
  });

  test("can be shared with a domain, under a path prefix", async () => {
    const shared = await startPortal(world.url, {
      cookieDomain: "example.com",
      portalUrl: "https://id.example.com/account",
    });
    const answer = await shared.send("/login", { form });
    expect(answer.setCookie).toMatch(/^fernbind=.*; Domain=example\.com; Path=\/;.*Secure/);
    expect(answer.location).toBe("/account/");
    const { text } = await shared.send("/", { cookie: answer.cookie });
    expect(text.match(/(href|action|src)="[^"]*/g).filter((link) => !link.includes('"/account/'))).toEqual([]);
  });

  test("never gives a 500 when it is broken, quoted or doubled", async () => {
    const good = await portal.logIn(user.uid);
    const value = good.slice("fernbind=".length);
    for (const cookie of [
      "fernbind=",
      "fernbind=%E0%A4%A",
      "fernbind=1..",
      "fernbind=1.gA.gAAAA",
      "fernbind=1.AAAA.x",
      '=;;"',
      good.slice(0, -3),
    ]) {
      expect((await portal.send("/", { cookie })).status, cookie).toBe(303);
    }
    for (const cookie of [`fernbind="${value}"`, `fernbind=junk; ${good}`, `${good.slice(0, -3)}; a=b; ${good}`]) {
      expect((await portal.send("/", { cookie })).status, cookie).toBe(200);
    }
  });
});

test("the profile shows the user's text as text", async () => {
  const { text } = await portal.send("/", { cookie: await portal.logIn(user.mail) });
  expect(text).toContain("&lt;script>alert(");
  expect(text).not.toContain("<script>");
});

test("a wrong password, an unknown name and the root DN all get one answer, without the password in it", async () => {
  const answers = [];
  for (const [username, password] of [
    [user.uid, "wrong pass"],
    ["nobody", "wrong pass"],
    [ROOT_DN, ROOT_PASSWORD],
    ["", ""],
    [user.uid, ""],
  ]) {
    const { status, setCookie, text } = await portal.send("/login", { form: { username, password } });
    expect(text).not.toMatch(/wrong pass|root pass/);
    answers.push([status, setCookie, /role="alert">([^<]*)/.exec(text)[1]].join());
  }
  expect([...new Set(answers)]).toEqual(["401,,The username or password is wrong, or the account is locked."]);
});

test("a token cannot be traded for a fresh one at the login form", async () => {
  expect((await portal.send("/login", { form: { ...form, password: await world.login(user.dn) } })).status).toBe(401);
});

test.each([
  [{ "Sec-Fetch-Site": "cross-site" }, 403],
  [{ "Sec-Fetch-Site": "same-site" }, 403],
  [{ "Sec-Fetch-Site": "cross-site", Origin: "http://own.example", Host: "own.example" }, 403],
  [{ Origin: "https://evil.example" }, 403],
  [{ Origin: "null" }, 403],
  [{ Origin: "http://own.example", Host: "own.example", "X-Forwarded-Proto": "https" }, 403],
  [{ "Sec-Fetch-Site": "same-origin" }, 303],
  [{ Origin: "http://own.example", Host: "own.example" }, 303],
  [{}, 303],
])("a write with %j gets %i", async (headers, status) => {
  expect((await portal.send("/login", { form, headers })).status).toBe(status);
});

test.each([
  ["/app/page?a=1&b=2", "/app/page?a=1&b=2"],
  ["https://app.example.com/x", "https://app.example.com/x"],
  ["https://wiki.apps.example.com/", "https://wiki.apps.example.com/"],
  ...[
    "//evil.example",
    "/\\evil.example",
    "/.//evil.example",
    "/\t/evil.example",
    "javascript:alert(1)",
    "https://evil.example",
  ].map((next) => [next, "/"]),
  ...[
    "https://app.example.com.evil.example",
    "https://app.example.com@evil.example",
    "https://evilapps.example.com",
  ].map((next) => [next, "/"]),
])("a login with next=%j leads to %s", async (next, location) => {
  expect((await portal.send("/login", { form: { ...form, next } })).location).toBe(location);
});

test("logout kills a copied cookie, and leaves the user's other browsers in", async () => {
  const [cookie, other] = [await portal.logIn(user.uid), await portal.logIn(user.uid)];
  expect((await portal.send("/logout", { form: {}, cookie })).setCookie).toMatch(/^fernbind=; Max-Age=0/);
  expect([(await portal.send("/", { cookie })).status, (await portal.send("/", { cookie: other })).status]).toEqual([
    303, 200,
  ]);
});

test("a directory that is down gives 503 and keeps the cookie", async () => {
  const stranded = await startPortal(`ldap://127.0.0.1:${await freePort()}`);
  const cookie = await portal.logIn(user.uid);
  for (const [path, options] of [["/", { cookie }], ["/login", { form }], ["/healthz"]]) {
    expect(await stranded.send(path, options)).toMatchObject({ status: 503, setCookie: undefined });
  }
});

test("a request for an asset that cannot be met is the client's fault", async () => {
  const status = async (headers) => (await portal.send("/assets/style.css", { headers })).status;
  expect([await status({}), await status({ Range: "bytes=999999-" }), await status({ "If-Match": '"x"' })]).toEqual([
    200, 416, 412,
  ]);
});

test("a body over 64 KiB gets 413, whatever its type", async () => {
  const big = "x".repeat(66_000);
  for (const options of [{ form: { username: big } }, { json: { big } }, { body: big }]) {
    expect((await portal.send("/login", options)).status).toBe(413);
  }
});

test("an expired token leads to the login page with a plain sentence", async () => {
  await world.set("nsslapd-idletimeout", "0");
  const cookie = await portal.logIn(user.uid);
  world.clock.advance(3601);
  const { location, setCookie } = await portal.send("/", { cookie });
  expect(setCookie).toMatch(/Max-Age=0/);
  expect((await portal.send(location)).text).toContain("Your login has expired");
  expect(portal.warnings.filter((line) => !line.includes("--redirect-host"))).toEqual([]);
});
