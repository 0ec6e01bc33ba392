// What containers, Kubernetes and systemd do to a server.
import { cpSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test } from "vitest";
import { originControl } from "../../protocol/origin.js";
import { Fernbind } from "../../client/index.js";
import { cableTo } from "../support/cable.js";
import { fernbind, MAIN, serve } from "../support/command.js";
import { startUpstreamFront, UPSTREAMS } from "../support/directories.js";
import { newFolder, PASSWORD } from "../support/front.js";
import { bindCode } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { startPortal, visitor } from "../support/portal.js";
import { cleanUp, mustRun, PROJECT, run, temporaryFolder } from "../support/system.js";

afterEach(cleanUp);

test("the variables that Kubernetes sets for a service called fernbind-ldap are passed over", async () => {
  const env = { FERNBIND_METRICS_PORT: "tcp://10.0.0.7:9090", FERNBIND_LDAP_PORT: "tcp://10.0.0.7:3389" };
  const folder = await newFolder({ ldapPort: ["0"] });
  const server = await serve(["--dir", folder], { env });
  expect([server.port > 1024, server.shown("Metrics")]).toEqual([true, undefined]);
});

test.skipIf(lacks("iproute2"))('"::" serves both families, and loopback needs no TLS in either', async () => {
  const server = await serve(["--dir", temporaryFolder(), "--host", "::"]);
  const hasIpv6 = (await mustRun("ip", ["-6", "address", "show", "lo"])).includes("::1");
  for (const host of ["127.0.0.1", ...(hasIpv6 ? ["[::1]"] : [])]) {
    expect(await bindCode(`ldap://${host}:${server.port}`, "demo", server.demoPassword)).toBe(0);
    await visitor(server.portal.replace("127.0.0.1", host)).logIn("demo", server.demoPassword);
  }
});

test.skipIf(lacks("mount"))("export works from a second container, whose process ID is the server's", async () => {
  const [folder, container] = [temporaryFolder(), ["unshare", "--pid", "--fork", "--kill-child"]];
  const server = await serve(["--dir", folder], { launcher: container });
  const exported = await run(container[0], [...container.slice(1), process.execPath, MAIN, "export", "--dir", folder]);
  await server.stop("SIGKILL");
  expect(exported).toMatchObject({ code: 0, stderr: "", stdout: expect.stringContaining("uid=demo") });
});

test("a certificate without its key is named as such", async () => {
  const folder = temporaryFolder();
  await (await serve(["--dir", folder])).stop();
  rmSync(join(folder, "tls.key"));
  expect((await fernbind(["serve", "--dir", folder])).stderr).toMatch(/tls.crt is there but .*tls.key is not/);
});

test.skipIf(lacks("systemd"))("systemd finds no fault in the unit, and rates it as hardened", async () => {
  const unit = join(temporaryFolder(), "fernbind.service");
  cpSync(join(PROJECT, "deploy/fernbind.service"), unit);
  expect(await run("systemd-analyze", ["verify", unit])).toMatchObject({ code: 0, output: "" });
  expect((await run("systemd-analyze", ["security", "--offline=true", "--threshold=20", unit])).code).toBe(0);
  expect(JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8")).files).toContain("deploy");
});

for (const upstream of UPSTREAMS) {
  test.skipIf(upstream.isMissing)(
    `the audit log and ${upstream.name} get a browser's address from a trusted portal only`,
    async () => {
      const peer = await upstream.startPeer();
      const cable = await cableTo(peer.port);
      const world = await startUpstreamFront({ ...peer, url: cable.url, caFile: undefined });
      const { uid, dn } = await world.addUser();
      const portal = await startPortal(world.url);
      const headers = { "X-Forwarded-For": "192.0.2.7", "User-Agent": "A browser" };
      const { cookie } = await portal.send("/login", { form: { username: uid, password: PASSWORD }, headers });
      const timesSent = (address) =>
        cable.sent.split(originControl({ address, browser: "A browser" }).value.toString("latin1")).length - 1;
      expect([world.audit().at(-1), timesSent("192.0.2.7")]).toMatchObject([
        { dn, client: "127.0.0.1", reportedClient: "192.0.2.7" },
        1,
      ]);
      expect((await portal.send("/", { cookie, headers })).status).toBe(200);
      expect(timesSent("192.0.2.7")).toBeGreaterThan(1);

      await world.set("fernbind-trusted-portal", "198.51.100.1");
      await new Fernbind({ url: world.url })
        .reporting({ address: "192.0.2.8", browser: "A browser" })
        .login(uid, PASSWORD);
      expect([world.audit().at(-1).reportedClient, timesSent("192.0.2.8")]).toEqual([undefined, 0]);
    },
  );
}
