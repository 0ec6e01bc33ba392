import { afterAll, expect, test } from "vitest";
import { fernbind } from "../support/command.js";
import { cleanUp } from "../support/system.js";

afterAll(cleanUp);

/** Every command's words and its help, depth first. */
async function helpTree(words = []) {
  const { code, stdout } = await fernbind([...words, "--help"]);
  const children = [...(stdout.split("Commands:\n")[1] ?? "").matchAll(/^ {2}([a-z-]+)/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== "help");
  const tree = [{ name: words.join(" "), code, stdout }];
  for (const child of children) tree.push(...(await helpTree([...words, child])));
  return tree;
}

test("every command has help with exit codes, and lists have --json", async () => {
  const tree = await helpTree();
  expect(tree.length).toBeGreaterThan(25);
  for (const { name, code, stdout } of tree) {
    expect([code, stdout], name).toEqual([0, expect.stringMatching(/^Usage: .*\n\n\w[^]*Exit codes:/)]);
    if (/list$|get$|inspect$|check$/.test(name)) expect(stdout, name).toContain("--json");
  }
  expect((await fernbind(["nothing"])).code).toBe(2);
}, 180_000);
