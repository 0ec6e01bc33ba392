import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { PEOPLE, startFront, TTL, usersOf } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { cleanUp, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

test.skipIf(lacks("mount"))("a full disk gives errors, loses nothing, and lets token binds go on", async () => {
  // A small file system that only the server sees, and that goes when it does.
  const mountPoint = temporaryFolder();
  const launcher = [
    "unshare",
    "--mount",
    "sh",
    "-c",
    `mount -t tmpfs -o size=4m none ${mountPoint} && exec "$@"`,
    "sh",
  ];
  const server = await serve(["--only", "ldap", "--dir", mountPoint], { launcher });
  const disk = `/proc/${server.pid}/root${mountPoint}`;
  const root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
  const users = usersOf(server.url, root);
  const { dn } = await users.addUser();
  const token = await users.login(dn);
  const settings = readFileSync(`${disk}/dse.ldif`, "utf8");
  expect(() => writeFileSync(`${disk}/filler`, Buffer.alloc(5_000_000))).toThrow(/ENOSPC/);

  const add = (name) => root.add(`cn=${name},${PEOPLE}`, { objectClass: "device", description: "x".repeat(3000) });
  const answers = [];
  for (let count = 0; count < 60; count++) answers.push(await add(count));
  expect(answers.at(-1)).toMatchObject({ code: 80, message: expect.stringContaining("disk full") });
  expect(await root.replace("cn=config", TTL, "60")).toMatchObject({
    code: 80,
    message: expect.stringContaining("ENOSPC"),
  });
  expect(readFileSync(`${disk}/dse.ldif`, "utf8")).toBe(settings);
  expect([await users.bindCode(dn, token), await users.bindCode(dn, await users.login(dn))]).toEqual([0, 0]);
  expect(server.stderr).toContain("cannot write the audit log");

  rmSync(`${disk}/filler`);
  await must(add("after"));
  const expected = [...answers.flatMap(({ code }, index) => (code === 0 ? index : [])), "after"].map(
    (name) => `cn=${name},${PEOPLE}`,
  );
  const devices = async (client) => (await client.search(PEOPLE, { filter: "(objectClass=device)" })).dns;
  expect(await devices(root)).toEqual(expected);
  const copy = temporaryFolder();
  cpSync(disk, copy, { recursive: true });
  expect(await devices((await startFront({ folder: copy })).root)).toEqual(expected);
  expect(await server.stop()).toBe(0);
});
