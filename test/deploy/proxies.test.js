// One set of cases behind each recipe in deploy/, in the real proxy.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serveHttp } from "../../cli/http-server.js";
import { launchBrowser, logIn } from "../support/browser.js";
import { GROUPS, PASSWORD, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { lacks, PYTHON } from "../support/needs.js";
import { startNginx } from "../support/nginx.js";
import { http, startPortal } from "../support/portal.js";
import {
  cleanUp,
  freePort,
  mustRun,
  onCleanUp,
  PROJECT,
  run,
  start,
  temporaryFolder,
  whenListening,
} from "../support/system.js";

const recipe = (name) => readFileSync(join(PROJECT, "deploy", name), "utf8");
const basic = (name, secret) => `Basic ${btoa(`${name}:${secret}`)}`;
const BROWSER = { Accept: "text/html,*/*" };

async function startWith(program, text, port, flags) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "configuration"), text);
  const running = start(program, flags(join(folder, "configuration")), {
    env: { HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder, no_proxy: "*" },
  });
  await Promise.race([whenListening(port), running.ended.then(() => Promise.reject(new Error(running.output)))]);
}

const PROXIES = [
  { name: "nginx", needs: "nginx-light", file: "nginx-apps.conf", start: (text, port) => startNginx(text, {}, port) },
  {
    name: "Caddy",
    needs: "caddy",
    file: "Caddyfile",
    start: (text, port) => {
      const local = `{\nadmin off\nauto_https off\n}\n${text.replace(/^(\w+\.example\.com) \{/gm, `http://$1:${port} {\nbind 127.0.0.1`)}`;
      return startWith("caddy", local, port, (path) => ["run", "--adapter", "caddyfile", "--config", path]);
    },
  },
  {
    name: "HAProxy",
    needs: "haproxy",
    file: "haproxy.cfg",
    start: (text, port) => {
      const local = text
        .replace("bind :8080", `bind 127.0.0.1:${port}`)
        .replace("/etc/haproxy", join(PROJECT, "deploy"));
      return startWith("/usr/sbin/haproxy", local, port, (path) => ["-db", "-n", "200", "-f", path]);
    },
  },
];

let world, app, ann, guest, outsider, joiner;
beforeAll(async () => {
  world = await startFront();
  [ann, guest, outsider, joiner] = await Promise.all(
    [{ cn: "Änn Lee" }, {}, {}, {}].map((details) => world.addUser(details)),
  );
  const addGroup = (name, member) =>
    must(world.root.add(`cn=${name},${GROUPS}`, { objectClass: "groupOfNames", member }));
  await addGroup("staff", [ann.dn, joiner.dn]);
  await addGroup("guests", guest.dn);
  await Promise.all(
    Array.from({ length: 1500 }, (_, index) => addGroup(`a-project-with-a-long-name-${index}`, joiner.dn)),
  );
  app = await serveHttp(
    (request, response) => response.end(JSON.stringify({ url: request.url, ...request.headers })),
    "127.0.0.1",
    0,
  );
  onCleanUp(app.close);
});
afterAll(cleanUp);

for (const proxy of PROXIES) {
  describe.skipIf(lacks(proxy.needs, "chromium", "git"))(`behind ${proxy.name}`, () => {
    let port, portal, cookie;
    const at = (host, path, { headers, ...options } = {}, on = port) =>
      http(`http://127.0.0.1:${on}${path}`, { ...options, headers: { Host: `${host}.example.com:${on}`, ...headers } });
    const seenByApp = async (path, options) => {
      const { status, text } = await at("wiki", path, options);
      expect(status, text).toBe(200);
      return JSON.parse(text);
    };
    const startProxy = (text, on) =>
      proxy.start(
        text.replaceAll("portal:8080", new URL(portal.base).host).replaceAll("app:3000", `127.0.0.1:${app.port}`),
        on,
      );

    beforeAll(async () => {
      port = await freePort();
      portal = await startPortal(world.url, {
        portalUrl: `http://id.example.com:${port}`,
        cookieDomain: "example.com",
        redirectHosts: [`*.example.com:${port}`],
      });
      await startProxy(recipe(proxy.file), port);
      cookie = await portal.logIn(ann.uid);
    });

    test("a browser goes to the login and back, even to a URL of 3,500 characters, and the audit log has its address", async () => {
      const browser = await launchBrowser("--no-proxy-server", "--host-resolver-rules=MAP *.example.com 127.0.0.1");
      const page = await browser.newPage({ extraHTTPHeaders: { "X-Forwarded-For": "192.0.2.1" } });
      const path = `/wiki/a%20b?page=2&group=admins&long=${"abcdef&gh=".repeat(345)}`;
      await page.goto(`http://wiki.example.com:${port}${path}`);
      await logIn(page, ann.uid, PASSWORD);
      expect(JSON.parse(await page.textContent("body"))).toMatchObject({ url: path, "x-auth-request-user": ann.uid });
      expect(world.audit().findLast(({ event }) => event === "bind")).toMatchObject({
        dn: ann.dn,
        reportedClient: "127.0.0.1",
      });
      await browser.close();
    });

    test("the app learns who it is, and nothing that the visitor claims", async () => {
      const claims = ["User", "User-Id", "Name", "Email", "Groups", "Scope"].map((name) => `X-Auth-Request-${name}`);
      const headers = Object.fromEntries(
        [...claims, "X_Auth_Request_User", "X.Auth.Request.User"].map((name) => [name, "forged"]),
      );
      const seen = await seenByApp("/wiki?page=2&group=admins", { cookie, headers });
      expect(seen).toMatchObject({
        "x-auth-request-user": ann.uid,
        "x-auth-request-user-id": (await world.root.read(ann.dn, "entryUUID")).entryUUID[0],
        "x-auth-request-name": "%C3%84nn Lee",
        "x-auth-request-email": ann.mail,
        "x-auth-request-groups": "staff",
        "x-auth-request-scope": "write",
      });
      expect(JSON.stringify(seen)).not.toContain("forged");
      const { status, text } = await at("wiki", "/", { cookie, headers: { Connection: "X-Auth-Request-Scope" } });
      expect(status === 400 || text.includes('"x-auth-request-scope":"write"')).toBe(true);
    });

    test("no credential of ours reaches the app, nor the user's password, and the app's own do", async () => {
      const own = basic("app", "its own password");
      for (const [options, expected] of [
        [{ cookie }, ["", ""]],
        [{ headers: { Authorization: basic(ann.uid, await world.login(ann.dn)) } }, ["", ""]],
        [{ cookie, headers: { Authorization: basic(ann.mail, PASSWORD) } }, ["", ""]],
        [{ cookie: `a=1; ${cookie}; b=2`, headers: { Authorization: own } }, ["a=1; b=2", own]],
      ]) {
        const { cookie: cookies = "", authorization = "" } = await seenByApp("/", options);
        expect([cookies, authorization]).toEqual(expected);
      }
    });

    test("git is asked for credentials, and gets through with a token", async () => {
      const refused = await at("wiki", "/repo/info/refs");
      expect([refused.status, refused.headers["www-authenticate"]]).toEqual([401, expect.stringContaining("Basic")]);
      const env = { GIT_TERMINAL_PROMPT: "0", GIT_TRACE_CURL: "1", no_proxy: "*", SECRET: await world.login(ann.dn) };
      const helper = `credential.helper=!printf 'username=${ann.uid}\\npassword=%s\\n' "$SECRET" #`;
      const host = `http.extraHeader=Host: wiki.example.com:${port}`;
      const { stderr } = await run("git", ["-c", helper, "-c", host, "ls-remote", `http://127.0.0.1:${port}/repo`], {
        env,
      });
      expect([...new Set(stderr.match(/(?<=HTTP\/1\.1 )\d+/g))]).toEqual(["401", "200"]);
    });

    test("an app password that only reads cannot delete, whatever method the visitor claims", async () => {
      const Authorization = basic(ann.uid, (await world.appPassword(ann.dn, "read")).password);
      expect(await seenByApp("/", { headers: { Authorization } })).toMatchObject({ "x-auth-request-scope": "read" });
      const headers = { Authorization, "X-Forwarded-Method": "GET", "X-Original-Method": "GET" };
      expect((await at("wiki", "/", { method: "DELETE", headers })).status).toBe(403);
      expect((await at("wiki", "/", { form: { a: "b" }, cookie })).status).toBe(200);
    });

    test("either group lets a user in, and no query changes the rule", async () => {
      const status = async ({ uid }) =>
        (await at("wiki", "/?any=x&group=x", { cookie: await portal.logIn(uid) })).status;
      expect([await status(guest), await status(outsider)]).toEqual([200, 403]);
    });

    test("a CORS preflight passes only once the recipe's lines for it are in use", async () => {
      const headers = {
        Origin: "https://other.example.com",
        "Access-Control-Request-Method": "PUT",
        "X-Auth-Request-User": "forged",
      };
      expect((await at("wiki", "/", { method: "OPTIONS", headers })).status).toBe(401);
      const open = await freePort();
      await startProxy(recipe(proxy.file).replace(/#preflight /g, ""), open);
      const passed = await at("wiki", "/", { method: "OPTIONS", headers, cookie }, open);
      expect([passed.status, passed.text]).toEqual([200, expect.not.stringMatching(/forged|gAAAA/)]);
      expect((await at("wiki", "/", { headers }, open)).status).toBe(401);
    });

    test("17 KB of URL and cookies work, and so do 1,500 groups, with a count of those left out", async () => {
      const [path, large] = [`/?q=${"x".repeat(9000)}`, `a=${"y".repeat(4000)}; b=${"z".repeat(4000)}`];
      expect((await at("wiki", path, { cookie: large, headers: BROWSER })).location).toBe(
        `http://id.example.com:${port}/login`,
      );
      const seen = await seenByApp(path, { cookie: `${large}; ${await portal.logIn(joiner.uid)}` });
      const groups = seen["x-auth-request-groups"].split(",");
      expect([seen.url, seen.cookie, groups[0], groups.length + Number(seen["x-auth-request-groups-omitted"])]).toEqual(
        [path, large, "staff", 1501],
      );
    });

    test("browsers cannot read the checks' answers", async () => {
      for (const path of [
        "/auth",
        "/AUTH/",
        "/auth/forward",
        "/Auth/forward/group/staff",
        "/auth/forward/..%2f..%2fx",
        "/auth/forward/../../x",
      ]) {
        const { status, headers } = await at("id", path, { cookie: `${cookie}; a=1` });
        expect([path, status >= 400, headers.cookie]).toEqual([path, true, undefined]);
      }
    });

    test("a return to a port that is not listed is explained in the log", async () => {
      await at("id", `/login?next=${encodeURIComponent("https://wiki.example.com:8443/secret")}`);
      expect(portal.warnings).toEqual([expect.stringMatching(/--redirect-host wiki.example.com:8443 /)]);
    });

    test("while the portal is down, nobody gets in", async () => {
      await portal.close();
      expect((await at("wiki", "/", { cookie })).status).toBeGreaterThanOrEqual(500);
    });
  });
}

test.skipIf(lacks("docker-compose"))("Traefik's recipe fits the requests that Traefik documents", async () => {
  const toJson = "import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin), sys.stdout)";
  const { forwardAuth } = JSON.parse(await mustRun(PYTHON, ["-c", toJson], { input: recipe("traefik.yml") })).http
    .middlewares.fernbind;
  const portal = await startPortal(world.url, { portalUrl: "https://id.example.com", cookieDomain: "example.com" });
  const forwarded = { Method: "GET", Proto: "https", Host: "wiki.example.com", Uri: "/a?b=c", For: "192.0.2.7" };
  const headers = {
    ...BROWSER,
    ...Object.fromEntries(Object.entries(forwarded).map(([name, value]) => [`X-Forwarded-${name}`, value])),
  };
  const ask = (cookie) => portal.send(new URL(forwardAuth.address).pathname, { headers, cookie });
  expect(await ask()).toMatchObject({
    status: 303,
    location: `https://id.example.com/login?next=${encodeURIComponent("https://wiki.example.com/a?b=c")}`,
  });
  const { status, headers: answer } = await ask(await portal.logIn(ann.uid));
  expect([status, ...forwardAuth.authResponseHeaders.map((name) => answer[name.toLowerCase()])]).toEqual([200, "", ""]);
  expect(
    Object.keys(answer).filter((name) =>
      new RegExp(forwardAuth.authResponseHeadersRegex.replace("(?i)", "")).test(name),
    ),
  ).toHaveLength(7);
});
