// A database that version 0.1 has written is converted to format 2, whatever interrupts that.
import { cpSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { dnOf, PASSWORD, populationFile, range, userLdif } from "../bench/population.js";
import { ANY_PORTS, fernbind, MAIN, ROOT_DN, ROOT_PASSWORD, serve, whenReady } from "../support/command.js";
import { GROUPS, PEOPLE, usersOf } from "../support/front.js";
import { connect, must } from "../support/ldap.js";
import { lacks } from "../support/needs.js";
import { buildReleased, hasHistory } from "../support/released.js";
import { cleanUp, eventually, mustRun, run, start, temporaryFolder } from "../support/system.js";

const COUNT = 12_000;
const BIG = `cn=big,${GROUPS}`;
const env = { ...ANY_PORTS, FERNBIND_ROOT_PASSWORD: ROOT_PASSWORD };
/** A large group's members lose their order, and nothing else may change. */
const records = (ldif) =>
  ldif.split("\n\n").map((one) => (one.includes(`dn: ${BIG}`) ? one.split("\n").sort().join() : one));

afterAll(cleanUp);

describe.skipIf(!hasHistory)("a database of version 0.1", () => {
  let released, original, before, tokens;

  beforeAll(async () => {
    [released, original] = [await buildReleased(), temporaryFolder()];
    const group = `dn: ${BIG}\nobjectClass: groupOfNames\n${range(3000)
      .map((index) => `member: ${dnOf(index)}\n`)
      .join("")}\n`;
    const file = populationFile(COUNT, (index) => userLdif(index) + (index === COUNT / 2 ? group : ""));
    await mustRun(process.execPath, [released, "import", file, "--dir", original], { env });
    const server = await whenReady(start(process.execPath, [released, "serve", "--dir", original], { env }));
    tokens = await Promise.all([1, 2, COUNT - 1].map((index) => usersOf(server.url).login(dnOf(index), PASSWORD)));
    await must((await connect(server.url, ROOT_DN, ROOT_PASSWORD)).replace(dnOf(2), "nsAccountLock", "true"));
    await server.stop();
    before = records(await mustRun(process.execPath, [released, "export", "--dir", original]));
  }, 300_000);

  const exported = async (folder) => records((await fernbind(["export", "--dir", folder])).stdout);
  const starting = (folder) => start(process.execPath, [MAIN, "serve", "--only", "ldap", "--dir", folder], { env });

  async function expectWhole(folder) {
    const server = await serve(["--only", "ldap", "--dir", folder]);
    expect(await exported(folder)).toEqual(before);
    const codes = [1, 2, COUNT - 1].map((index, place) => usersOf(server.url).bindCode(dnOf(index), tokens[place]));
    expect(await Promise.all(codes)).toEqual([0, 49, 0]);
    const root = await connect(server.url, ROOT_DN, ROOT_PASSWORD);
    const found = async (filter) => (await root.search(PEOPLE, { filter, attributes: ["1.1"] })).dns;
    expect(await found("(sn=*999)")).toEqual(range(COUNT / 1000).map((index) => dnOf(index * 1000 + 999)));
    await must(root.delete(dnOf(5)));
    expect(await found(`(memberOf=${BIG})`)).toHaveLength(2999);
    await server.stop();
  }

  test("survives kill -9 at any point of its conversion, and version 0.1 then keeps out", async () => {
    const folder = temporaryFolder();
    cpSync(original, folder, { recursive: true });
    expect(await exported(folder)).toEqual(before);
    let interruptions = 0;
    for (let delay = 0; ; delay += 40, interruptions++) {
      const server = starting(folder);
      await eventually(() => /converting|is ready/.test(server.output) || server.code !== undefined);
      if (!server.stderr.includes("converting")) {
        expect(await server.stop()).toBe(0);
        break;
      }
      await sleep(delay);
      await server.stop("SIGKILL");
      expect(await exported(folder)).toEqual(before);
    }
    expect(interruptions).toBeGreaterThan(2);
    await expectWhole(folder);
    const refusal = await run(process.execPath, [released, "serve", "--dir", folder], { env });
    expect([refusal.code, refusal.stderr]).toEqual([1, expect.stringContaining("needs a newer Fernbind")]);
  }, 300_000);

  test.skipIf(lacks("mount"))(
    "survives a full disk, says so, and goes on once there is room",
    async () => {
      const mountPoint = temporaryFolder();
      const mounting = `mount -t tmpfs -o size=40m none ${mountPoint} && echo mounted && exec sleep 600`;
      const holder = start("unshare", ["--mount", "sh", "-c", mounting]);
      await eventually(() => holder.stdout);
      const folder = `/proc/${holder.pid}/root${mountPoint}`;
      cpSync(original, folder, { recursive: true });
      for (const room of [0, 100_000, 1_500_000]) {
        const { bavail, bsize } = statfsSync(folder);
        writeFileSync(join(folder, "filler"), Buffer.alloc(bavail * bsize - room));
        const server = starting(folder);
        expect([await server.ended, server.stderr]).toEqual([1, expect.stringContaining("Nothing is lost")]);
        rmSync(join(folder, "filler"));
        expect(await exported(folder)).toEqual(before);
      }
      await expectWhole(folder);
    },
    300_000,
  );
});
