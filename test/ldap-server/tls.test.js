import { once } from "node:events";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { connect as connectSocket } from "node:net";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Fernbind } from "../../client/index.js";
import { decodeMessage } from "../../protocol/message.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { decodeResult } from "../../protocol/responses.js";
import { ROOT_DN, ROOT_PASSWORD, serve } from "../support/command.js";
import { PASSWORD, startFront } from "../support/front.js";
import { bindRequest, connect, wire } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal } from "../support/portal.js";
import { cleanUp, run, temporaryFolder } from "../support/system.js";

let world, other, caFile, ldapsUrl;
beforeAll(async () => {
  [world, other] = [await startFront(), await startFront()];
  caFile = join(world.folder, "tls.crt");
  ldapsUrl = `ldaps://localhost:${world.front.ports.ldaps}`;
});
afterAll(cleanUp);

test("the client and the portal trust a CA file, over LDAPS and StartTLS, and nothing else", async () => {
  const { uid, dn } = await world.addUser();
  for (const url of [ldapsUrl, world.url]) {
    expect((await new Fernbind({ url, caFile }).login(uid, PASSWORD)).dn).toBe(dn);
    expect(await (await startPortal(url, { caFile })).logIn(uid)).toMatch(/^fernbind=/);
    for (const options of [{ startTls: "on" }, { caFile: join(other.folder, "tls.crt") }]) {
      await expect(new Fernbind({ url, ...options }).login(uid, PASSWORD)).rejects.toMatchObject({
        code: 52,
        reason: expect.stringMatching(/certificate/),
      });
    }
  }
});

test("a trusted certificate for another name is refused", async () => {
  const port = await world.front.listener.listen("127.0.0.2", 0, true);
  await expect(new Fernbind({ url: `ldaps://127.0.0.2:${port}`, caFile }).login("a", "b")).rejects.toMatchObject({
    reason: expect.stringMatching(/altnames/),
  });
});

test("bytes sent behind StartTLS are dropped, not taken for protected ones", async () => {
  const socket = connectSocket(world.port, "127.0.0.1");
  socket.write(
    Buffer.concat([
      wire(1, { type: "extended", oid: ExtensionOid.startTls }),
      wire(2, bindRequest(ROOT_DN, ROOT_PASSWORD)),
    ]),
  );
  await once(socket, "data");
  const secure = connectTls({ socket, servername: "localhost", ca: readFileSync(caFile) });
  secure.write(wire(3, { type: "extended", oid: ExtensionOid.whoAmI }));
  const message = decodeMessage((await once(secure, "data"))[0]);
  expect([message.id, String(decodeResult(message).value)]).toEqual([3, ""]);
  secure.destroy();
});

test("StartTLS twice gets 1, and plain text on the LDAPS port costs only that connection", async () => {
  await expect(connect(ldapsUrl.replace("ldaps", "ldap"), ROOT_DN, ROOT_PASSWORD)).rejects.toMatchObject({ code: 52 });
  const client = await connect(world.url, undefined, undefined, { caFile });
  expect((await client.extended(ExtensionOid.startTls)).code).toBe(1);
});

test("a reload takes a new certificate, and keeps the old one if the new is broken", async () => {
  const trusting = (file) =>
    connect(ldapsUrl, ROOT_DN, ROOT_PASSWORD, { caFile: file }).then(
      () => true,
      () => false,
    );
  const replacement = join(other.folder, "tls.crt");
  for (const name of ["tls.crt", "tls.key"]) copyFileSync(join(other.folder, name), join(world.folder, name));
  expect(await trusting(replacement)).toBe(false);
  world.front.reload();
  expect(await trusting(replacement)).toBe(true);
  writeFileSync(caFile, "broken");
  world.front.reload();
  expect(await trusting(replacement)).toBe(true);
  expect(world.warnings.at(-1)).toMatch(/keeping the old certificate/);
});

test.skipIf(lacks("iproute2", "ldap-utils")).each([
  ["on", 13],
  ["off", 0],
])("from an address other than loopback, with the rule %s, a plain bind gets %i", async (rule, code) => {
  // A network namespace of the server's own, in which it has an address that is not loopback.
  const address = "192.0.2.1";
  const launcher = [
    "unshare",
    "--net",
    "sh",
    "-c",
    `ip link set lo up && ip address add ${address}/32 dev lo && exec "$@"`,
    "sh",
  ];
  const folder = temporaryFolder();
  const server = await serve(["--dir", folder, "--host", address, "--require-tls", rule], { launcher });
  const inside = (...args) =>
    run("nsenter", [`--net=/proc/${server.pid}/ns/net`, ...args], { env: { LDAPTLS_CACERT: join(folder, "tls.crt") } });
  const whoAmI = async (...args) => (await inside("ldapwhoami", "-x", "-H", server.url, ...args)).code;
  const asDemo = ["-D", "demo", "-w", server.demoPassword];
  expect([await whoAmI(...asDemo), await whoAmI("-ZZ", ...asDemo), await whoAmI()]).toEqual([code, 0, 0]);
  const health = await inside(
    process.execPath,
    "-e",
    `fetch("${server.portal}/healthz").then((answer) => console.log(answer.status))`,
  );
  expect(health.stdout).toMatch(/200/);
});

test.skipIf(lacks("openssl"))(
  "a CA file may hold only an intermediate, and an encrypted key is named as such",
  async () => {
    const folder = temporaryFolder();
    const path = (name) => join(folder, name);
    const make = (name, ...more) =>
      run("openssl", [
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-subj",
        `/CN=${name}`,
        "-keyout",
        path(`${name}.key`),
        "-out",
        path(`${name}.crt`),
        ...more,
      ]);
    const signedBy = (name) => ["-CA", path(`${name}.crt`), "-CAkey", path(`${name}.key`)];
    await make("root");
    await make("middle", ...signedBy("root"));
    await make("localhost", ...signedBy("middle"), "-addext", "subjectAltName=DNS:localhost");
    const starting = (key) =>
      startFront({ overrides: { tlsCertificate: [path("localhost.crt")], tlsKey: [path(key)] } });
    const { front } = await starting("localhost.key");
    await new Fernbind({ url: `ldaps://localhost:${front.ports.ldaps}`, caFile: path("middle.crt") }).ping();
    await run(
      "openssl",
      ["pkey", "-in", path("localhost.key"), "-aes256", "-passout", "stdin", "-out", path("locked.key")],
      { input: "a phrase\n" },
    );
    await expect(starting("locked.key")).rejects.toThrow("encrypted with a passphrase");
  },
);
