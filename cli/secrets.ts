/** Secrets come from a variable, a file or standard input: never from arguments, which other users can see. */
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { readLines } from "../protocol/ldif/lines.js";
import { CommandError, ExitCode } from "./terminal.js";

let pipedLines: Iterator<string, void> | undefined;

/** A file's first line, whichever editor saved it. */
function firstLine(lines: Iterator<string, void>): string {
  return Buffer.from(lines.next().value ?? "", "latin1")
    .toString()
    .replace(/^\ufeff/, "");
}

/** From the variable `name`, or from the file that `name`_FILE points to. */
export function secretFromEnvironment(name: string): string | undefined {
  const path = process.env[`${name}_FILE`];
  if (!path) return process.env[name] || undefined;
  if (process.env[name]) throw new CommandError(`set ${name} or ${name}_FILE, not both`, ExitCode.usage);
  const secret = firstLine(readLines([readFileSync(path)]));
  if (secret === "") throw new CommandError(`the first line of ${path} (${name}_FILE) is empty`, ExitCode.usage);
  return secret;
}

/** From the environment, or else a hidden prompt or the next line of a pipe. Empty if there is none. */
async function optionalSecret(name: string, question: string): Promise<string> {
  const given = secretFromEnvironment(name);
  if (given !== undefined) return given;
  if (process.stdin.isTTY) return prompt(question);
  pipedLines ??= readLines([Buffer.concat((await process.stdin.toArray()) as Buffer[])]);
  return firstLine(pipedLines);
}

export async function requiredSecret(name: string, question: string): Promise<string> {
  const secret = await optionalSecret(name, question);
  if (secret !== "") return secret;
  if (process.stdin.isTTY) throw new CommandError("nothing was entered", ExitCode.usage);
  throw new CommandError(`set ${name} or ${name}_FILE, or run this in a terminal to be asked`, ExitCode.usage);
}

/** As `optionalSecret`, but what is typed is asked for twice. */
export async function newSecret(name: string, question: string): Promise<string> {
  const secret = await optionalSecret(name, question);
  const wasTyped = secret !== "" && process.stdin.isTTY && secretFromEnvironment(name) === undefined;
  if (wasTyped && (await prompt("Again")) !== secret) throw new CommandError("the two differ; nothing was changed");
  return secret;
}

async function prompt(question: string): Promise<string> {
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: silence, terminal: true });
  process.stderr.write(`${question}: `);
  try {
    return await terminal.question("");
  } catch {
    throw new CommandError("cancelled");
  } finally {
    terminal.close();
    process.stderr.write("\n");
  }
}
