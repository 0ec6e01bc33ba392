import { afterEach, expect, test } from "vitest";
import { ExtensionOid } from "../../protocol/oids.js";
import { fernbind, MAIN, ROOT_PASSWORD, serve } from "../support/command.js";
import { bindRequest, rawSocket, wire } from "../support/ldap.js";
import { http, visitor } from "../support/portal.js";
import { cleanUp, eventually, freePort, run, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

test("metrics are off by default, and otherwise on a port of their own, with no user's name in them", async () => {
  expect((await serve(["--dir", temporaryFolder()])).shown("Metrics")).toBeUndefined();
  const server = await serve(["--dir", temporaryFolder(), "--metrics-port", "0"]);
  const portal = visitor(server.portal);
  await portal.send("/?who=demo", { cookie: await portal.logIn("demo", server.demoPassword) });
  const { text } = await http(server.shown("Metrics"));
  expect(text).toContain('fernbind_issued_total{kind="token"} 1');
  expect(text).toContain('fernbind_portal_request_seconds_count{route="POST /login",status="303"} 1');
  expect(text).not.toContain("demo");
  expect([(await portal.send("/metrics")).status, (await portal.send("/healthz")).status]).toEqual([404, 200]);
  expect((await http(server.shown("Metrics").replace("metrics", "healthz"))).status).toBe(200);
});

test("SIGTERM lets a running request finish, tells the client, and exits with 0", async () => {
  const server = await serve(["--dir", temporaryFolder()]);
  const raw = await rawSocket(server.port);
  // By the seventh wrong password, each takes long enough to be caught in flight.
  raw.socket.write(Buffer.concat([1, 2, 3, 4, 5, 6, 7].map((id) => wire(id, bindRequest("demo", "wrong")))));
  await eventually(() => raw.results.length >= 6);
  expect(await server.stop()).toBe(0);
  await raw.closed;
  expect(raw.results.slice(6)).toMatchObject([
    { id: 7, code: 49 },
    { id: 0, code: 52, name: ExtensionOid.noticeOfDisconnection },
  ]);
});

test("a second server on the same folder is refused", async () => {
  const folder = temporaryFolder();
  await serve(["--dir", folder]);
  expect(await fernbind(["serve", "--dir", folder])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("in use by another Fernbind"),
  });
});

test("a port in use is named, and the first start's passwords are still shown", async () => {
  const port = String(await freePort());
  await serve(["--dir", temporaryFolder(), "--ldap-port", port]);
  const { code, stdout, stderr } = await fernbind(["serve", "--dir", temporaryFolder(), "--ldap-port", port]);
  expect([code, stdout, stderr]).toEqual([
    1,
    expect.stringContaining("Demo password"),
    expect.stringContaining(`port ${port} is in use`),
  ]);
});

test("commands find a folder's front wherever flags have put it, and never guess at a mistyped folder", async () => {
  const folder = temporaryFolder();
  await serve(["--dir", folder]);
  expect((await fernbind(["user", "list", "--dir", folder])).stdout).toContain("Demo User");
  expect(await fernbind(["user", "list", "--dir", `${folder}x`])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not a data folder"),
  });
  expect((await fernbind(["user", "lock", "ou=people,dc=example,dc=com", "--dir", folder])).stderr).toContain(
    "no such user",
  );
  const toFullDisk = await run(
    "sh",
    ["-c", '"$@" >/dev/full', "sh", process.execPath, MAIN, "invite", "--dir", folder],
    { env: { FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD } },
  );
  expect(toFullDisk).toMatchObject({ code: 1, stderr: expect.stringContaining("cannot write the output") });
});
