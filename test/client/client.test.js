import { inspect } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { escapeDnValue, escapeFilterValue, Fernbind, LdapError } from "../../client/index.js";
import { ROOT_DN, ROOT_PASSWORD } from "../support/command.js";
import { PASSWORD, PEOPLE, startFront } from "../support/front.js";
import { cleanUp, freePort } from "../support/system.js";

let world, directory;
beforeAll(async () => {
  world = await startFront();
  directory = new Fernbind({ url: world.url });
});
afterAll(cleanUp);

test("an app logs in, acts with the token and logs out", async () => {
  const { dn, uid, mail } = await world.addUser();
  const login = await directory.login(uid, PASSWORD, { lifetime: 600 });
  expect(login.dn).toBe(dn);
  expect(Math.round((login.expiresAt - Date.now()) / 60_000)).toBe(10);
  expect((await directory.withToken(login, (session) => session.read(dn))).get("MAIL")).toBe(mail);
  await directory.logout(login);
  await expect(directory.withToken(login, (session) => session.whoAmI())).rejects.toMatchObject({ code: 49 });
});

test("an empty credential or a password is never taken for a token", async () => {
  const { dn } = await world.addUser();
  for (const credential of [
    { dn: "", token: "" },
    { dn, token: "" },
    { dn, token: PASSWORD },
  ]) {
    await expect(directory.withToken(credential, async () => "ran")).rejects.toMatchObject({ code: 49 });
  }
});

test("awkward names and binary values arrive intact, and refusals carry the directory's words", async () => {
  const name = ' Zoë, "the" \\ *(first)\n';
  const photo = Uint8Array.from({ length: 256 }, (_, index) => index);
  await directory.withPassword(ROOT_DN, ROOT_PASSWORD, async (session) => {
    await session.add(`cn=${escapeDnValue(name)},${PEOPLE}`, {
      objectClass: "inetOrgPerson",
      sn: "x",
      jpegPhoto: photo,
    });
    const [entry] = await session.search(PEOPLE, { filter: `(cn=${escapeFilterValue(name)})` });
    expect([entry.get("cn"), [...entry.getBytes("jpegPhoto")[0]]]).toEqual([name, [...photo]]);
    await expect(session.modify(entry.dn, [{ operation: "delete", name: "sn" }])).rejects.toThrow("person requires sn");
    expect(inspect(session, { depth: 6 })).not.toContain(ROOT_PASSWORD);
    await session.delete(entry.dn);
    expect(await session.read(entry.dn)).toBeUndefined();
  });
});

test("entries() goes on past the server's size limit", async () => {
  const { uid } = await world.addUser();
  await world.set("nsslapd-sizelimit", "2");
  const all = (await world.root.search(PEOPLE)).dns;
  await directory.withPassword(uid, PASSWORD, async (session) => {
    await expect(session.search(PEOPLE)).rejects.toMatchObject({ code: 4 });
    const found = [];
    for await (const entry of session.entries(PEOPLE)) found.push(entry.dn);
    expect(found).toEqual(all);
  });
});

test("a front that is down gives 52, or the next one takes over", async () => {
  const { uid, dn } = await world.addUser();
  const dead = `ldap://127.0.0.1:${await freePort()}`;
  const error = await new Fernbind({ url: dead }).login(uid, PASSWORD).catch((caught) => caught);
  expect(error).toBeInstanceOf(LdapError);
  expect(error).toMatchObject({ code: 52, reason: expect.stringContaining("ECONNREFUSED") });
  expect((await new Fernbind({ url: [dead, world.url] }).login(uid, PASSWORD)).dn).toBe(dn);
});
