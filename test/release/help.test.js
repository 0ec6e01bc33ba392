import { afterAll, expect, test } from "vitest";
import { createProgram } from "../../cli/program.js";
import { fernbind } from "../support/command.js";
import { cleanUp } from "../support/system.js";

afterAll(cleanUp);

function helpOf(command) {
  let text = "";
  command.configureOutput({ writeOut: (more) => (text += more) }).outputHelp();
  return text;
}

const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];

test("every command has help with exit codes, and lists have --json", async () => {
  const commands = withDescendants(await createProgram(() => true));
  expect(commands.length).toBeGreaterThan(25);
  for (const command of commands) {
    expect(helpOf(command), command.name()).toMatch(/^Usage: .*\n\n\w[^]*Exit codes:/);
    if (/^(list|get|inspect|check)$/.test(command.name())) expect(helpOf(command)).toContain("--json");
  }
});

test("a command is loaded whole, however its help is asked for", async () => {
  for (const words of ["user --help", "help user", "user help lock", "user lock -h"])
    expect(await fernbind(words.split(" ")), words).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/\block /),
    });
  expect((await fernbind(["nothing"])).code).toBe(2);
});
