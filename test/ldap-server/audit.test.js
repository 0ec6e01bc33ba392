import { readdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { MAX_REVOKED_PER_USER } from "../../ldap-server/tokens/revocations.js";
import { fernbind, ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { newKey } from "../support/fernet.js";
import { KEY, PASSWORD, startFront } from "../support/front.js";
import { must } from "../support/ldap.js";
import { cleanUp } from "../support/system.js";

afterEach(cleanUp);

test("each event is one line with DN, token ID and address, and none holds a secret", async () => {
  const world = await startFront();
  const { dn } = await world.addUser({ uid: "zoë" });
  const token = await world.login(dn);
  const client = await world.connect(dn, token);
  await must(client.replace(dn, "description", "private words"));
  await must(client.own("revokeToken"));
  const refusal = await client.bind(dn, token);
  await client.bind("my password by mistake", "wrong guess");
  const key = newKey();
  await world.set(KEY, key);

  const lines = world.audit().slice(2);
  const { tokenId } = lines[1];
  expect(tokenId).toMatch(/^[0-9a-f]{32}$/);
  expect(lines).toMatchObject([
    { event: "bind", dn, client: "127.0.0.1" },
    { event: "issue", dn, kind: "token" },
    { event: "write", dn, tokenId, operation: "modify", target: dn, attributes: ["description"] },
    { event: "revocation", dn, tokenId, kind: "token" },
    { event: "refusal", dn, tokenId, code: 49, reason: "it was revoked", client: "127.0.0.1" },
    { event: "refusal", code: 49, reason: "unknown name" },
    { event: "config", dn: ROOT_DN, attributes: expect.arrayContaining([KEY]) },
  ]);
  expect(refusal.message).toBe("");
  const told = world.auditText() + world.warnings + (await (await world.front.services.metrics.registry()).metrics());
  for (const secret of [
    PASSWORD,
    ROOT_PASSWORD,
    token.slice(20, 60),
    key,
    "private words",
    "by mistake",
    "wrong guess",
  ]) {
    expect(told).not.toContain(secret);
  }
});

test("token binds are counted, and logged once the admin turns that on", async () => {
  const world = await startFront();
  const { dn } = await world.addUser();
  const token = await world.login(dn);
  await world.bindCode(dn, token);
  await world.set("fernbind-audit-level", "debug");
  await world.bindCode(dn, token);
  expect(world.audit().filter(({ event }) => event === "token-bind")).toMatchObject([{ level: "debug", dn }]);
  expect(await (await world.front.services.metrics.registry()).metrics()).toContain(
    'fernbind_binds_total{kind="token"} 2',
  );
});

test("a reload starts a new file after log rotation", async () => {
  const world = await startFront();
  renameSync(join(world.folder, "audit.log"), join(world.folder, "audit.log.1"));
  world.front.reload();
  await world.addUser();
  expect(world.audit()).toMatchObject([{ event: "write" }]);
});

test("a login writes nothing to the directory, and an app password is stored only as a hash", async () => {
  const world = await startFront();
  const { dn } = await world.addUser();
  const database = () =>
    Buffer.concat(
      readdirSync(join(world.folder, "db"))
        .filter((name) => name.startsWith("data"))
        .map((name) => readFileSync(join(world.folder, "db", name))),
    );
  const before = database();
  await world.bindCode(dn, await world.login(dn));
  expect(database().equals(before)).toBe(true);
  const { password } = (await (await world.connect(dn, PASSWORD)).own("createAppPassword", { name: "a" })).json;
  expect((await fernbind(["export", "--dir", world.folder])).stdout).toContain("app-password");
  expect(database().includes(password.slice(20))).toBe(false);
});

test("one user's revocations stay bounded, and none of them is lost", async () => {
  const world = await startFront();
  const { dn } = await world.addUser();
  const client = await world.connect(dn, PASSWORD);
  const tokens = [];
  for (let count = 0; count < MAX_REVOKED_PER_USER + 20; count++) {
    tokens.push((await client.token()).token);
    await must(client.own("revokeToken", { token: tokens.at(-1) }));
  }
  const fresh = (await client.token()).token;
  const codes = new Set();
  for (const token of tokens) codes.add((await client.bind(dn, token)).code);
  expect([[...codes], await world.bindCode(dn, fresh)]).toEqual([[49], 0]);
  const { stdout } = await fernbind(["export", "--dir", world.folder]);
  expect(stdout.match(/^dn: cn=revoked/gm).length).toBeLessThan(MAX_REVOKED_PER_USER);
});
