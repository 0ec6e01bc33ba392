// A process that uses only the core must not load the rest.
import { afterAll, expect, test } from "vitest";
import { fernbind, serve } from "../support/command.js";
import { newFolder, startFront, usersOf } from "../support/front.js";
import { http } from "../support/portal.js";
import { cleanUp } from "../support/system.js";

afterAll(cleanUp);

const env = { NODE_DEBUG: "esm,module" };
const OPTIONAL = "selfsigned prom-client jose openid-client otpauth bowser uqr p-limit apache-md5".split(" ");
const loaded = ({ stderr }, names) => names.filter((name) => stderr.includes(`/node_modules/${name}/`));

test("the help loads no library but the one that prints it", async () => {
  const names = ["commander", "zod", "lmdb", "express", "ldapjs", ...OPTIONAL];
  expect(loaded(await fernbind(["--help"], { env }), names)).toEqual(["commander"]);
});

test("a login, a token bind and a proxy's check load no optional library, and each part only its own", async () => {
  const first = await startFront({ folder: await newFolder() });
  const { dn } = await first.addUser();
  await first.close();
  const front = await serve(["--only", "ldap", "--dir", first.folder], { env });
  const portal = await serve(["--only", "portal", "--ldap-url", front.url], { env });
  const Authorization = `Basic ${btoa(`${dn}:${await usersOf(front.url).login(dn)}`)}`;
  expect((await http(`${portal.portal}/auth`, { headers: { Authorization } })).status).toBe(200);
  const names = ["ldapjs", "lmdb", "fernet", "express", ...OPTIONAL];
  expect([loaded(front, names), loaded(portal, names)]).toEqual([["ldapjs", "lmdb", "fernet"], ["express"]]);
});
