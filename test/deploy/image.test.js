// Builds the Dockerfile with buildah on a stand-in base. It needs the network and minutes, so only .ci/run asks for it,
// by naming a Node 24 in FERNBIND_TEST_NODE.
import { readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { ANY_PORTS, whenReady } from "../support/command.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { visitor } from "../support/portal.js";
import { cleanUp, mustRun, PROJECT, run, start, temporaryFolder } from "../support/system.js";

afterAll(cleanUp);

const node = process.env.FERNBIND_TEST_NODE;

describe.skipIf(node === undefined || lacks("buildah", "mmdebstrap"))("the image", () => {
  test("runs Node 24 as a user other than root, and does the main job", async () => {
    const folder = temporaryFolder();
    const [base] = /node:\S+/.exec(readFileSync(join(PROJECT, "Dockerfile"), "utf8"));
    await mustRun("bash", [join(PROJECT, "test/support/make-base"), folder, base, node]);
    const store = ["--root", join(folder, "store"), "--runroot", join(folder, "run"), "--storage-driver", "vfs"];
    const cache = (await mustRun("npm", ["config", "get", "cache"])).trim() || join(homedir(), ".npm");
    const registry = (await mustRun("npm", ["config", "get", "registry"])).trim();
    // The cache is keyed by the registry's address.
    writeFileSync(join(folder, "npmrc"), `registry=${registry}\n`);
    const building = [
      "bud",
      "--isolation",
      "chroot",
      "--pull-never",
      "-v",
      `${cache}:/root/.npm`,
      "-v",
      `${join(folder, "npmrc")}:/root/.npmrc`,
    ];
    await mustRun("buildah", [...store, ...building, "-t", "fernbind", PROJECT]);
    const container = (await mustRun("buildah", [...store, "from", "--pull-never", "fernbind"])).trim();
    const variables = Object.entries({ ...ANY_PORTS, FERNBIND_HOST: "127.0.0.1" }).flatMap((pair) => [
      "--env",
      pair.join("="),
    ]);
    const inside = (...command) => [
      ...store,
      "run",
      "--isolation",
      "chroot",
      ...variables,
      container,
      "--",
      ...command,
    ];

    expect(await mustRun("buildah", inside("node", "-p", "process.getuid() + process.version"))).toMatch(/^1000v24\./);
    const refused = await run("buildah", inside("fernbind", "serve", "--dir", "/srv"));
    expect(refused.stderr).toMatch(/user 1000, as whom Fernbind runs, may not use \/srv.*chown/);

    const server = await whenReady(start("buildah", inside("sh", "-c", 'echo "  Process  $$"; exec fernbind serve')));
    try {
      const portal = visitor(server.portal);
      const cookie = await portal.logIn("demo", server.demoPassword);
      expect((await portal.send("/", { cookie })).text).toContain("Demo User");
      const { token } = await must((await connect(server.url, "demo", server.demoPassword)).token());
      await must((await connect(server.url, "demo", token)).own("revokeUser", { user: "demo" }));
      expect((await portal.send("/", { cookie })).status).toBe(303);
    } finally {
      process.kill(Number(server.shown("Process")));
      await server.ended;
    }
  }, 900_000);
});
