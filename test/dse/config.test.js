import { mkdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test } from "vitest";
import { initialise } from "../../ldap-server/data-folder.js";
import { fernbind, ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { newKey } from "../support/fernet.js";
import { ADMINS, KEY, newFolder, PASSWORD, startFront, TTL, usersOf } from "../support/front.js";
import { bindCode, connect, must } from "../support/ldap.js";
import { cleanUp, eventually, freePort, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

const dse = (folder) => readFileSync(join(folder, "dse.ldif"), "utf8");
const edit = (folder, change) => writeFileSync(join(folder, "dse.ldif"), change(dse(folder)));
const withLine = (name, value) => (text) => text.replace(new RegExp(`^${name}: .*`, "m"), `${name}: ${value}`);
const NO_ROOT_PASSWORD = { env: { FERNBIND_ROOT_PASSWORD: "" } };

test("a refused init leaves the folder unlocked", async () => {
  const folder = await newFolder();
  await expect(initialise(folder, {}, ROOT_PASSWORD)).rejects.toThrow("exists already");
  expect(await (await startFront({ folder })).bindCode(ROOT_DN, ROOT_PASSWORD)).toBe(0);
});

describe("the first start", () => {
  test("writes a private dse.ldif and shows two random passwords once", async () => {
    const folder = join(temporaryFolder(), "data");
    const first = await serve(["--dir", folder], NO_ROOT_PASSWORD);
    const rootPassword = first.shown("Root password");
    expect([
      await bindCode(first.url, ROOT_DN, rootPassword),
      await bindCode(first.url, "demo", first.demoPassword),
    ]).toEqual([0, 0]);
    expect(statSync(join(folder, "dse.ldif")).mode & 0o777).toBe(0o600);
    expect(dse(folder)).not.toContain(rootPassword);
    const token = await usersOf(first.url).login("demo", first.demoPassword);
    expect(await first.stop()).toBe(0);

    const second = await serve(["--dir", folder], NO_ROOT_PASSWORD);
    expect(second.output).not.toMatch(/password/i);
    expect(await bindCode(second.url, "demo", token)).toBe(0);
  });

  test("completes a hand-written file, and keeps its comments", async () => {
    const folder = temporaryFolder();
    writeFileSync(
      join(folder, "dse.ldif"),
      `\ufeff# Mine, für mich\r\ndn: cn=config\r\nnsslapd-rootpw: typed pass-word\r\n${TTL}: 60 `,
    );
    const { url, output } = await serve(["--dir", folder], NO_ROOT_PASSWORD);
    const config = await (await connect(url, ROOT_DN, "typed pass-word")).read("cn=config");
    expect(config[TTL]).toEqual(["60"]);
    expect(config["nsslapd-rootpw"]).toBeUndefined();
    expect(dse(folder)).toContain("# Mine, für mich");
    expect(dse(folder)).toContain(`${KEY}: ${config[KEY]}`);
    expect(dse(folder) + output).not.toContain("typed pass-word");
  });
});

test.each([
  [`${TTL}: 0`, /dse\.ldif:3: nsslapd-ldapssotoken-ttl-secs must be a whole number from 1 to 86400/],
  [`${KEY}: almost-a-key`, /dse\.ldif:3: nsslapd-ldapssotoken-secret must be a Fernet key[^\n]*base64\n$/],
  ["fernbind-portal-prot: 1", /dse\.ldif:3: fernbind-portal-prot is not a setting.*fernbind-portal-port/],
  ["nsslapd-port: 1\nnsslapd-port: 2", /dse\.ldif:4: nsslapd-port takes one value/],
  ["fernbind-format-version: 2", /dse\.ldif:3: .*newer Fernbind/],
])("%j stops the start with file, line and what is allowed", async (lines, message) => {
  const folder = temporaryFolder();
  const text = `dn: cn=config\ncn: config\n${lines}\n`;
  writeFileSync(join(folder, "dse.ldif"), text);
  expect(await fernbind(["serve", "--dir", folder])).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(dse(folder)).toBe(text);
});

test("a flag beats a variable, which beats dse.ldif", async () => {
  const [stored, variable, flag] = [await freePort(), await freePort(), await freePort()].map(String);
  const folder = await newFolder({ ldapPort: [stored] });
  for (const [args, value, expected] of [
    [[], "", stored],
    [[], variable, variable],
    [["--ldap-port", flag], variable, flag],
  ]) {
    const server = await serve(["--dir", folder, ...args], { env: { FERNBIND_LDAP_PORT: value } });
    expect(String(server.port)).toBe(expected);
    await server.stop();
  }
});

test("SIGHUP reloads the file, and a failed reload keeps the old settings", async () => {
  const folder = await newFolder();
  const server = await serve(["--dir", folder]);
  const root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
  for (const [value, report] of [
    ["120", "changed: nsslapd-ldapssotoken-ttl-secs"],
    ["soon", "keeping the old settings"],
  ]) {
    edit(folder, withLine(TTL, value));
    server.signal("SIGHUP");
    await eventually(() => server.stderr.includes(report));
    expect((await root.read("cn=config", TTL))[TTL]).toEqual(["120"]);
  }
  expect(server.stderr).toMatch(/dse\.ldif:\d+: nsslapd-ldapssotoken-ttl-secs must be/);
});

describe("ldapmodify on cn=config", () => {
  test("is on disk when it is acknowledged, and all or nothing", async () => {
    const { root, folder } = await startFront();
    await must(root.replace("cn=config", TTL, "120"));
    const saved = dse(folder);
    expect(saved).toContain(`${TTL}: 120\n`);
    expect((await root.modify("cn=config", ["replace", TTL, "240"], ["replace", KEY, "short"])).code).toBe(53);
    for (const [name, value, code] of [
      [TTL, "0", 1],
      ["nsslapd-enable-ldapssotoken", "maybe", 1],
      ["fernbind-nothing", "1", 53],
    ]) {
      expect(await root.replace("cn=config", name, value)).toMatchObject({
        code,
        message: expect.stringContaining(name),
      });
    }
    expect(dse(folder)).toBe(saved);
  });

  test("changes nothing if the file cannot be saved", async () => {
    const { root, folder } = await startFront();
    mkdirSync(join(folder, "dse.ldif.new"));
    expect((await root.replace("cn=config", TTL, "120")).code).toBe(80);
    expect((await root.read("cn=config", TTL))[TTL]).toEqual(["3600"]);
    rmdirSync(join(folder, "dse.ldif.new"));
  });

  test("never overwrites an edit by hand that has not been reloaded", async () => {
    const { root, folder } = await startFront();
    edit(folder, (text) => `${text}nsslapd-sizelimit: 7\n`);
    await must(root.replace("cn=config", TTL, "120"));
    expect(dse(folder)).toContain("nsslapd-sizelimit: 7");
    edit(folder, withLine("nsslapd-sizelimit", "many"));
    expect(await root.replace("cn=config", TTL, "240")).toMatchObject({
      code: 53,
      message: expect.stringMatching(/sizelimit/),
    });
  });

  test("hashes a new root password, and is closed to admins other than the root DN", async () => {
    const world = await startFront();
    await world.set("nsslapd-rootpw", "another root pass");
    expect(dse(world.folder)).not.toContain("another root pass");
    expect([await world.bindCode(ROOT_DN, "another root pass"), await world.bindCode(ROOT_DN, ROOT_PASSWORD)]).toEqual([
      0, 49,
    ]);
    const { dn } = await world.addUser();
    await must(world.root.modify(ADMINS, ["add", "member", dn]));
    expect((await (await world.connect(dn, PASSWORD)).replace("cn=config", KEY, newKey())).code).toBe(50);
  });
});
