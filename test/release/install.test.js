// The package as people get it, outside the checkout. These tests need the npm registry.
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANY_PORTS, whenReady } from "../support/command.js";
import { lacks } from "../support/needs.js";
import { visitor } from "../support/portal.js";
import { cleanUp, mustRun, onCleanUp, PROJECT, run, start, temporaryFolder } from "../support/system.js";

const APP = `import { Fernbind, requireServiceToken } from "fernbind";
const [url = "", password = ""] = process.argv.slice(2);
const directory = new Fernbind({ url });
const login = await directory.login("demo", password);
const name: string | undefined = await directory.withToken(login, async (session) => (await session.read(login.dn))?.get("cn"));
// @ts-expect-error: the types are real ones
export const wrong: number = login.token;
console.log(name, typeof requireServiceToken);
`;

async function expectMainJob(server) {
  const portal = visitor(server.portal);
  expect((await portal.send("/", { cookie: await portal.logIn("demo", server.demoPassword) })).text).toContain(
    "Demo User",
  );
  expect((await portal.send("/assets/style.css")).status).toBe(200);
}

describe.skipIf(lacks("git"))("from a fresh copy of the source", { timeout: 600_000 }, () => {
  let source;
  const npm = (cwd, ...args) => mustRun("npm", [...args, "--prefer-offline", "--no-audit"], { cwd });

  beforeAll(async () => {
    source = temporaryFolder();
    cpSync(PROJECT, source, {
      recursive: true,
      filter: (path) => !/\/(node_modules|dist|\.git|fernbind-data)$/.test(path),
    });
    const git = (...args) =>
      mustRun("git", ["-c", "user.name=Test", "-c", "user.email=test@example.com", ...args], { cwd: source });
    for (const args of [
      ["init", "-q"],
      ["add", "-A"],
      ["commit", "-qm", "Copy"],
    ])
      await git(...args);
  });
  afterAll(cleanUp);

  async function expectInstalled(specifier) {
    const app = temporaryFolder();
    writeFileSync(join(app, "package.json"), '{ "type": "module" }');
    writeFileSync(join(app, "app.ts"), APP);
    await npm(app, "install", specifier, "@types/node@20");
    expect(existsSync(join(app, "node_modules/fernbind/test"))).toBe(false);
    const server = await whenReady(
      start(join(app, "node_modules/.bin/fernbind"), ["serve"], { cwd: app, env: ANY_PORTS }),
    );
    await expectMainJob(server);
    const compiler = join(PROJECT, "node_modules/typescript/bin/tsc");
    expect(
      await run(process.execPath, [compiler, "--strict", "--module", "nodenext", "--types", "node", "app.ts"], {
        cwd: app,
      }),
    ).toMatchObject({ output: "", code: 0 });
    expect(await mustRun(process.execPath, ["app.js", server.url, server.demoPassword], { cwd: app })).toBe(
      "Demo User function\n",
    );
  }

  test("npm start alone installs, builds and serves", async () => {
    const npmStart = start("npm", ["start"], { cwd: source, env: ANY_PORTS, detached: true });
    // npm doesn't pass signals on through its shell, so its whole group is told, as Ctrl-C would.
    onCleanUp(() => process.kill(-npmStart.pid, "SIGINT"));
    await expectMainJob(await whenReady(npmStart));
  });

  test("installed from npm pack, it does the main job and has types", async () => {
    await expectInstalled(join(source, (await npm(source, "pack", "--silent")).trim()));
  });

  test("installed from a git URL, it does the main job and has types", async () => {
    await expectInstalled(`git+file://${source}`);
  });
});
