/** What the commands print, and how they end. */

export const ExitCode = { failed: 1, usage: 2, unreachable: 3 } as const;

/** A failure that needs no stack trace. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = ExitCode.failed,
  ) {
    super(message);
  }
}

/** Users' text may hold escape sequences, which a terminal would obey. */
export function plain(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function print(...lines: string[]): void {
  process.stdout.write(`${plain(lines.join("\n"))}\n`);
}

/** Remarks go to standard error, so that standard output stays fit for scripts. */
export function warn(message: string): void {
  process.stderr.write(`fernbind: ${plain(message)}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).replace(/[\x7f-\x9f]/g, (one) => `\\u00${one.charCodeAt(0).toString(16)}`));
}

/** Labels and their values, without the labels that have none. */
export function printFacts(facts: Record<string, string | number | undefined>): void {
  printTable(Object.entries(facts).flatMap(([label, value]) => (value ? [[label, String(value)]] : [])));
}

/** Call it after printing a list, so that the user gets the partial list as well as the error. */
export function failIfCutShort({ isCutShort }: { isCutShort: boolean }): void {
  if (isCutShort) throw new CommandError("the directory's limit on searches cut this list short");
}

export function printTable(rows: readonly (readonly string[])[], indent = ""): void {
  const widths: number[] = [];
  for (const row of rows) row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  for (const row of rows) {
    const cells = row.map((cell, column) => cell.replaceAll("\n", " ").padEnd(widths[column] ?? 0));
    print(`${indent}${cells.join("  ")}`.trimEnd());
  }
}
