import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { ALL_SETTINGS } from "../../dse/settings.js";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { fernbind } from "../support/command.js";
import { cleanUp, PROJECT } from "../support/system.js";

afterAll(cleanUp);

const read = (path) => readFileSync(join(PROJECT, path), "utf8");

/** Every command's words and its help, depth first. */
async function helpTree(words = []) {
  const { code, stdout } = await fernbind([...words, "--help"]);
  const children = [...(stdout.split("Commands:\n")[1] ?? "").matchAll(/^ {2}([a-z-]+)/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== "help");
  const tree = [{ name: words.join(" "), code, stdout, isLeaf: children.length === 0 }];
  for (const child of children) tree.push(...(await helpTree([...words, child])));
  return tree;
}

test("every command has help with exit codes, lists have --json, and the manual names each one", async () => {
  const tree = await helpTree();
  expect(tree.length).toBeGreaterThan(25);
  for (const { name, code, stdout, isLeaf } of tree) {
    expect([code, stdout], name).toEqual([0, expect.stringMatching(/^Usage: .*\n\n\w[^]*Exit codes:/)]);
    if (/list$|get$|inspect$|check$/.test(name)) expect(stdout, name).toContain("--json");
    if (isLeaf) expect(read("docs/commands.md"), name).toContain(`\`${name}`);
  }
  expect((await fernbind(["nothing"])).code).toBe(2);
}, 180_000);

test("the manual has a row for every setting, with its flag and default, and for every operation", () => {
  const rows = read("docs/configuration.md").split("\n");
  for (const [, { name, flag, defaults }] of ALL_SETTINGS) {
    const row = rows.find((line) => line.startsWith(`| \`${name}\``));
    const [shortDefault, list] = defaults.length > 1 ? [[], defaults] : [defaults, []];
    for (const fact of [name, ...shortDefault, ...(flag ? [`--${flag}`] : [])]) expect(row, name).toContain(fact);
    expect(rows.join(" ").replace(/\s+/g, " "), name).toContain(list.join(", "));
  }
  for (const [name, { oid }] of Object.entries(OWN_OPERATIONS)) {
    expect(read("docs/protocol.md")).toMatch(new RegExp(`\\.1\\.${oid.split(".").at(-1)}\` +\\| \`${name}\``));
  }
});

test("the README links every page of the manual", () => {
  for (const page of readdirSync(join(PROJECT, "docs")).filter((name) => name.endsWith(".md")))
    expect(read("README.md")).toContain(`(docs/${page})`);
});
