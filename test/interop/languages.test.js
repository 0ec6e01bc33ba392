// Runs the programs of docs/developing.md as they stand there.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PASSWORD, startFront } from "../support/front.js";
import { lacks, PYTHON } from "../support/needs.js";
import { cleanUp, mustRun, PROJECT, temporaryFolder } from "../support/system.js";

const MANUAL = readFileSync(join(PROJECT, "docs/developing.md"), "utf8");
const PROGRAMS = [
  ["Python", PYTHON, "main.py", ["python3-ldap3"]],
  ["Java", "java", "Main.java", ["default-jdk-headless"]],
  ["PHP", "php", "main.php", ["php-cli", "php-ldap"]],
  ["Perl", "perl", "main.pl", ["libnet-ldap-perl"]],
  ["ldapts", process.execPath, "main.mjs", []],
  ["ldapjs", process.execPath, "main.mjs", []],
];

let world;
beforeAll(async () => (world = await startFront({ settings: { auditLevel: ["debug"] } })));
afterAll(cleanUp);

for (const [heading, program, file, needs] of PROGRAMS) {
  test.skipIf(lacks(...needs))(`${heading} gets a token and binds with it`, async () => {
    const { dn } = await world.addUser();
    const folder = temporaryFolder();
    symlinkSync(join(PROJECT, "node_modules"), join(folder, "node_modules"));
    writeFileSync(
      join(folder, file),
      new RegExp(`^### ${heading}\n[^]*?\`\`\`\\w+\n([^]*?)\`\`\``, "m").exec(MANUAL)[1],
    );
    const env = { LDAP_URL: world.url, LDAP_USER: dn, LDAP_PASSWORD: PASSWORD };
    expect((await mustRun(program, [file], { cwd: folder, env })).trim()).toBe(`dn:${dn}`);
    expect(
      world
        .audit()
        .filter((line) => line.dn === dn && line.event !== "write")
        .map(({ event }) => event),
    ).toEqual(["bind", "issue", "token-bind"]);
  });
}
