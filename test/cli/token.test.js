import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fernbind, ROOT_PASSWORD } from "../support/command.js";
import { PASSWORD, startFront } from "../support/front.js";
import { cleanUp, freePort, temporaryFolder } from "../support/system.js";

let world;
beforeAll(async () => (world = await startFront()));
afterAll(cleanUp);

const token = (args, options) => fernbind(["token", ...args, "--ldap-url", world.url], options);

test("a token is issued, inspected, revoked, and then explained", async () => {
  const { dn, uid } = await world.addUser();
  const { stdout: input } = await token(["issue", uid, "--lifetime", "10m"], { input: `${PASSWORD}\n` });
  expect(await world.bindCode(dn, input.trim())).toBe(0);
  const report = JSON.parse((await token(["inspect", "--json"], { input })).stdout);
  expect(report).toMatchObject({ valid: true, dn });
  expect(Date.parse(report.expiresAt) - Date.parse(report.issuedAt)).toBe(600_000);

  expect((await token(["revoke"], { input })).code).toBe(0);
  expect(await token(["inspect"], { input })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/invalid: it was revoked\nUser +uid=/),
  });
  expect((await token(["inspect"], { input: "gAAAAjunk" })).stdout).toMatch(/not a token under any current key/);
});

test("an admin revokes all of a user's tokens, with the password in a file from Windows", async () => {
  const { dn, uid } = await world.addUser();
  const held = await world.login(dn);
  const file = join(temporaryFolder(), "password");
  writeFileSync(file, `\ufeff${ROOT_PASSWORD}\r\n`, "utf16le");
  expect(
    (await token(["revoke", uid], { env: { FERNBIND_ROOT_PASSWORD: "", FERNBIND_ROOT_PASSWORD_FILE: file } })).code,
  ).toBe(0);
  expect(await world.bindCode(dn, held)).toBe(49);
});

test("exit codes tell a refusal, wrong usage and a missing front apart", async () => {
  expect(await token(["issue", "nobody"], { input: "x" })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: "fernbind: wrong name or password\n",
  });
  expect((await token(["issue", "nobody", "--lifetime", "soon"])).code).toBe(2);
  expect((await token(["issue", "nobody"])).code).toBe(2);
  expect(
    (await fernbind(["token", "issue", "a", "--ldap-url", `ldap://127.0.0.1:${await freePort()}`], { input: "x" }))
      .code,
  ).toBe(3);
});
