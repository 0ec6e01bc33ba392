import { afterAll, beforeAll, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { ADMINS, KEY, PEOPLE, startFront, TTL } from "../support/front.js";
import { cleanUp } from "../support/system.js";

let world;
beforeAll(async () => (world = await startFront()));
afterAll(cleanUp);

const admin = (line, options) => fernbind([...line.split(" "), "--ldap-url", world.url], options);

test("user add, passwd, lock, unlock and list", async () => {
  const { stdout } = await admin("user add ann --name Ann --mail ann@example.com --admin");
  expect(await world.bindCode("ann", /once: (\w+)/.exec(stdout)[1])).toBe(0);
  expect((await world.root.read(ADMINS)).member).toEqual([`uid=ann,${PEOPLE}`]);
  expect((await admin("user passwd ann@example.com", { input: "a chosen one\n" })).output).not.toContain(
    "a chosen one",
  );
  await admin("user lock ann");
  expect(await world.bindCode("ann", "a chosen one")).toBe(49);
  expect(JSON.parse((await admin("user list --json")).stdout)).toEqual([
    {
      dn: `uid=ann,${PEOPLE}`,
      uid: "ann",
      name: "Ann",
      mail: "ann@example.com",
      locked: true,
      status: "locked",
      admin: true,
    },
  ]);
  await admin("user unlock ann");
  expect((await admin("user list --bind-dn ann", { env: { FERNBIND_ROOT_PASSWORD: "a chosen one" } })).stdout).toMatch(
    /^ann +Ann +ann@example.com +admin$/m,
  );
});

test("a refused user add says why and leaves nothing behind", async () => {
  expect(await admin("user add bob", { input: "short" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("at least 8 characters"),
  });
  expect((await admin("user lock bob")).stderr).toContain("there is no such user");
  expect((await admin("user add bob --mail ann@example.com")).stderr).toContain("already belongs to");
});

test("names cannot drive the admin's terminal", async () => {
  await world.addUser({ cn: "\x1b[2Jgone" });
  expect((await admin("user list")).stdout).toContain("\\x1b[2Jgone");
});

test("config get and set, with keys masked and never taken as arguments", async () => {
  expect((await admin(`config set ${TTL} 120`)).code).toBe(0);
  expect((await admin(`config get ${TTL}`)).stdout).toBe("120\n");
  expect(await admin(`config set ${TTL} 0`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("from 1 to 86400"),
  });
  expect((await admin("config set nsslapd-port 1389")).stdout).toMatch(/overrides|next start/);
  const key = await world.key();
  expect((await admin("config get")).stdout + (await admin("config get --json")).stdout).not.toContain(key);
  expect((await admin(`config set ${KEY} anything`)).code).toBe(2);
  await admin(`config set ${KEY} --default`);
  expect(await world.key()).not.toBe(key);
});
