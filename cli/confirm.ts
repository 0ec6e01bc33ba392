import { createInterface } from "node:readline/promises";
import { Option } from "commander";
import { CommandError, ExitCode, plain } from "./terminal.js";

export function yesOption(): Option {
  return new Option("--yes", "do not ask first");
}

/** Throws unless the admin agrees. */
export async function confirm(question: string, hasAgreed: boolean | undefined): Promise<void> {
  if (hasAgreed) return;
  if (!process.stdin.isTTY) throw new CommandError(`${question} If so, run this again with --yes`, ExitCode.usage);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`${plain(question)} [y/N] `).catch(() => "");
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new CommandError("nothing was changed");
}
