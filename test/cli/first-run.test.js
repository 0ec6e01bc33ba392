import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { ANY_PORTS, fernbind, MAIN, ROOT_DN, ROOT_PASSWORD, serve, whenReady } from "../support/command.js";
import { KEY, PASSWORD, startFront } from "../support/front.js";
import { bindCode, connect } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { http, startPortal } from "../support/portal.js";
import { cleanUp, freePort, mustRun, PROJECT, run, start, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

test("every command of the tutorial works as it is written", async () => {
  const blocks = [...readFileSync(join(PROJECT, "docs/getting-started.md"), "utf8").matchAll(/^```sh\n([^]*?)^```/gm)];
  const cwd = temporaryFolder();
  const env = { ...ANY_PORTS, FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD, FERNBIND_PASSWORD: PASSWORD };
  const shell = (script) => ["bash", ["-ec", `npx() { shift; "${process.execPath}" "${MAIN}" "$@"; }\n${script}`]];
  let server;
  for (const [, script] of blocks) {
    const flags = /^npm start(?: --(.*))?$/m.exec(script);
    for (const [, name, value] of script.matchAll(/^export (\w+)=(\S+)$/gm)) env[name] = value;
    if (flags) {
      await server?.stop();
      server = await whenReady(
        start(process.execPath, [MAIN, "serve", ...(flags[1]?.match(/\S+/g) ?? [])], { cwd, env }),
      );
      continue;
    }
    const local = script.replace("ldap://127.0.0.1:3389", server.url).replace(" -W", ` -w '${ROOT_PASSWORD}'`);
    const { code, output } = await run(...shell(local), { cwd, env });
    expect(code, script + output).toBe(0);
  }
  const root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
  const { dns } = await root.search("dc=acme,dc=org", {
    filter: "(|(uid=*)(objectClass=sudoRole)(objectClass=applicationProcess))",
  });
  expect(dns.map((dn) => dn.split(",")[0]).sort()).toEqual(["cn=admins-may-do-anything", "cn=gitea", "uid=ann"]);
}, 180_000);

test("serve takes a suffix at its first start, and refuses another afterwards, by flag, variable or file", async () => {
  const folder = temporaryFolder();
  const server = await serve(["--dir", folder], { env: { FERNBIND_SUFFIX: "acme.org" } });
  expect(await bindCode(server.url, "uid=demo,ou=people,dc=acme,dc=org", server.demoPassword)).toBe(0);
  await server.stop();
  await (await serve(["--dir", folder, "--suffix", "DC=Acme, dc=org"])).stop();
  expect((await fernbind(["serve", "--dir", folder, "--suffix", "other.org"])).stderr).toMatch(
    /holds dc=acme,dc=org, not dc=other/,
  );
  expect((await fernbind(["serve", "--dir", folder, "--suffix", "a b"])).stderr).toMatch(/must be a domain/);
  const path = join(folder, "dse.ldif");
  writeFileSync(path, readFileSync(path, "utf8").replace("dc=acme", "dc=other"));
  expect((await fernbind(["serve", "--dir", folder])).stderr).toMatch(/the database holds dc=acme,dc=org/);
});

test("a command that finds no server says to start one", async () => {
  const { code, stderr } = await fernbind(["user", "list", "--ldap-url", `ldap://127.0.0.1:${await freePort()}`]);
  expect([code, stderr]).toEqual([3, expect.stringContaining('start one with "fernbind serve"')]);
});

test("a forgotten root password is reset beside the running server, and no other edit comes with it", async () => {
  const world = await startFront();
  const path = join(world.folder, "dse.ldif");
  writeFileSync(path, readFileSync(path, "utf8").replace("ttl-secs: 3600", "ttl-secs: 60"));
  const password = /Root password +(\w+)/.exec(
    (await fernbind(["reset-root-password", "--dir", world.folder])).stdout,
  )[1];
  expect([await world.bindCode(ROOT_DN, ROOT_PASSWORD), await world.bindCode(ROOT_DN, password)]).toEqual([49, 0]);
  expect(world.front.services.config.settings.tokenLifetime).toBe(3600);
});

test("config add and remove change one value of a list, and set says what it replaced", async () => {
  const world = await startFront();
  const config = (line) => fernbind(["config", ...line.split(" "), "--ldap-url", world.url]);
  const classes = () => world.front.services.config.settings.readableClasses;
  for (const line of [
    "add fernbind-readable-class sudoRole",
    "add fernbind-readable-class SUDOROLE",
    "remove fernbind-readable-class Country",
  ])
    expect((await config(line)).code).toBe(0);
  expect([classes().length, classes().at(-1), classes().includes("country")]).toEqual([15, "sudoRole", false]);
  expect((await config("add passwordMinLength 9")).code).toBe(2);
  expect((await config("set fernbind-readable-class person")).stderr).toMatch(
    /replaced the whole list, which also had account/,
  );
  await world.set("nsslapd-enable-ldapssotoken", "off");
  expect((await world.root.modify("cn=config", ["delete", KEY])).code).toBe(1);
});

test("an old folder keeps its behaviour, and check recommends what new ones have", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "dse.ldif"), "dn: cn=config\ncn: config\n");
  const server = await serve(["--dir", folder]);
  const added = await fernbind(["user", "add", "two words", "--dir", folder], { input: "password123" });
  const client = await connect(server.url, "two words", "password123");
  const dn = /Added (.*)\./.exec(added.stdout)[1];
  expect([(await client.read(dn)).uidNumber, (await client.replace(dn, "cn", "x")).code]).toEqual([undefined, 50]);
  const { code, stdout } = await fernbind(["check", "--dir", folder]);
  expect([code, stdout.match(/(?<="fernbind config )[^"]*/g).sort()]).toEqual([
    0,
    [
      "add fernbind-self-writable cn",
      ...[
        "nested-groups on",
        "recent-login-secs 900",
        "refuse-common-passwords on",
        "shadow-expiry on",
        "unix-accounts on",
      ].map((rest) => `set fernbind-${rest}`),
    ],
  ]);
});

test("the login page has the admin's own text or link for a forgotten password, as text", async () => {
  const world = await startFront();
  const portal = await startPortal(world.url);
  for (const [value, html] of [
    ["Ring <IT> on 42", "Ring &lt;IT> on 42"],
    ["https://help.example.com/?a=1&b", '<a href="https://help.example.com/?a=1&amp;b">Forgot your password?'],
    ["javascript:alert(1)", '<p dir="auto">javascript:alert(1)</p>'],
  ]) {
    await world.set("fernbind-forgot-password", value);
    expect((await http(`${portal.base}/login`)).text).toContain(html);
  }
});

test("deleting asks first, and does nothing unless the admin agrees", async () => {
  const world = await startFront();
  const { uid, dn } = await world.addUser();
  const words = ["user", "delete", uid, "--ldap-url", world.url];
  expect(await fernbind(words, { input: "yes\n" })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--yes"),
  });
  const atTerminal = (input) =>
    run("script", ["-qec", [process.execPath, MAIN, ...words].join(" "), "/dev/null"], {
      input,
      env: { FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD },
    });
  expect([(await atTerminal("n\n")).code, await world.bindCode(dn, PASSWORD)]).toEqual([1, 0]);
  expect([(await atTerminal("y\n")).code, await world.bindCode(dn, PASSWORD)]).toEqual([0, 49]);
});

test.skipIf(lacks("python3-lib389"))("389-DS's dsidm creates, lists and gets users", async () => {
  const world = await startFront();
  const dsidm = (...words) =>
    mustRun("dsidm", ["-D", ROOT_DN, "-w", ROOT_PASSWORD, "-b", "dc=example,dc=com", world.url, "user", ...words]);
  const fields = {
    uid: "kim",
    cn: "Kim",
    displayName: "Kim Park",
    uidNumber: "2001",
    gidNumber: "2001",
    homeDirectory: "/home/kim",
  };
  await dsidm("create", ...Object.entries(fields).flatMap(([name, value]) => [`--${name}`, value]));
  expect([await dsidm("list"), await dsidm("get", "kim")]).toEqual([
    "kim\n",
    expect.stringContaining("displayName: Kim Park"),
  ]);
});
