/**
 * Finds people by a part of a name. The names of 32 entries share one row of plain text, so a search reads a few
 * thousand rows where it would decode a hundred thousand entries. Unlike an index of trigrams, this serves pieces of
 * any length and costs a write one row.
 */
import type { Database } from "lmdb";
import type { Attribute } from "../../../protocol/entry.js";
import type { Filter } from "../../../protocol/filter.js";
import { type AttributeType, describe, tryDescribe } from "../../../protocol/schema/attributes.js";
import { findMatchingRule } from "../../../protocol/schema/matching-rules.js";
import type { Plan, Sieve } from "./indexes.js";

/** A row has a section for each of these types, a section has a line for each entry, and tabs surround each value. */
const TYPES = ["uid", "cn", "sn", "givenname", "displayname", "mail"];
const SECTION_END = "\f";
const ROW_ENTRIES = 32;
const EMPTY_ROW = TYPES.map(() => "\n".repeat(ROW_ENTRIES - 1)).join(SECTION_END);
/** It stands for a line that would be longer than the limit, and passes every test. */
const TOO_LONG = "\v";
const MAX_LINE_LENGTH = 1000;
/** In bytes of a filter. It is compiled without a pause, so what lies beyond this is left to the real test. */
const MAX_WORK = 64 * 1024;
const WORK_PER_TERM = 24;
const MAX_PIECE_BYTES = 256;
const READ_BATCH = 32;

/** Gives a bit for each entry of a row that may match. */
type RowTest = (row: readonly Section[]) => number;

class Section {
  private lines?: string[];
  private hasLongLine?: boolean;

  constructor(private readonly text: string) {}

  holding(pieces: readonly string[]): number {
    this.hasLongLine ??= this.text.includes(TOO_LONG);
    if (!this.hasLongLine && !holdsAll(this.text, pieces)) return 0;
    this.lines ??= this.text.split("\n");
    return this.lines.reduce(
      (bits, line, slot) => (line === TOO_LONG || holdsAll(line, pieces) ? bits | (1 << slot) : bits),
      0,
    );
  }
}

export class NameTexts {
  constructor(private readonly table: Database<string, number>) {}

  /** Call it inside the transaction that changes the entry. */
  update(id: number, before: readonly Attribute[], after: readonly Attribute[]): void {
    const [old, lines] = [linesOf(before), linesOf(after)];
    if (lines.every((line, index) => line === old[index])) return;
    const rowId = Math.floor(id / ROW_ENTRIES);
    const sections = (this.table.get(rowId) ?? EMPTY_ROW).split(SECTION_END);
    const row = sections
      .map((text, index) => (lines[index] === old[index] ? text : withLine(text, id % ROW_ENTRIES, lines[index])))
      .join(SECTION_END);
    if (row === EMPTY_ROW) this.table.removeSync(rowId);
    else this.table.putSync(rowId, row);
  }

  /** Undefined if these texts cannot narrow the filter down. */
  sieveFor(filter: Filter): Sieve | undefined {
    const test = compile(filter, { left: MAX_WORK });
    return test && ((most) => this.sift(test, most));
  }

  private *sift(test: RowTest, most: number): Generator<0, Plan | undefined> {
    const found: number[] = [];
    for (let start = 0; found.length <= most;) {
      const rows = [...this.table.getRange({ start, limit: READ_BATCH })];
      for (const { key, value } of rows) {
        const bits = test(value.split(SECTION_END).map((text) => new Section(text)));
        for (let slot = 0; bits !== 0 && slot < ROW_ENTRIES; slot++)
          if (bits & (1 << slot)) found.push(key * ROW_ENTRIES + slot);
        start = key + 1;
        yield 0;
      }
      if (rows.length < READ_BATCH) return { size: found.length, ids: () => found };
    }
    return undefined;
  }
}

function holdsAll(text: string, pieces: readonly string[]): boolean {
  return pieces.every((piece) => text.includes(piece));
}

function withLine(section: string, slot: number, line = ""): string {
  return section.split("\n").with(slot, line).join("\n");
}

/** The form in which both values and pieces are compared. It has none of the characters that frame a row. */
function normalText(type: AttributeType, value: Buffer, trimStart = true, trimEnd = true): string {
  const normal = findMatchingRule(type.substrings)?.normalize(value, trimStart, trimEnd) ?? "";
  return normal.replace(/[\t-\f]/g, "?");
}

function linesOf(attributes: readonly Attribute[]): string[] {
  const lines = TYPES.map(() => "");
  for (const attribute of attributes) {
    const { type } = describe(attribute.name);
    const index = TYPES.indexOf(type.key);
    if (index < 0) continue;
    for (const value of attribute.values) {
      if (lines[index] === TOO_LONG) break;
      const line = value.length > MAX_LINE_LENGTH ? TOO_LONG : `${lines[index] || "\t"}${normalText(type, value)}\t`;
      lines[index] = line.length > MAX_LINE_LENGTH ? TOO_LONG : line;
    }
  }
  return lines;
}

function compile(filter: Filter, budget: { left: number }): RowTest | undefined {
  if ((budget.left -= WORK_PER_TERM) < 0) return undefined;
  if (filter.type === "and" || filter.type === "or") {
    const parts = filter.filters.flatMap((part) => compile(part, budget) ?? []);
    if (parts.length === 0 || (filter.type === "or" && parts.length < filter.filters.length)) return undefined;
    if (filter.type === "or") return (row) => parts.reduce((bits, part) => bits | part(row), 0);
    return (row) => parts.reduce((bits, part) => bits && bits & part(row), ~0);
  }
  if (filter.type !== "substrings" && filter.type !== "equal" && filter.type !== "present") return undefined;
  const type = tryDescribe(filter.attribute)?.type;
  const index = TYPES.indexOf(type?.key ?? "");
  if (type === undefined || index < 0) return undefined;
  // Leaving a piece out only lets more entries through to the real test.
  const normal = (piece: Buffer | undefined, atStart: boolean, atEnd: boolean): string[] =>
    piece && piece.length <= MAX_PIECE_BYTES && (budget.left -= piece.length) >= 0
      ? [`${atStart ? "\t" : ""}${normalText(type, piece, atStart, atEnd)}${atEnd ? "\t" : ""}`]
      : [];
  let pieces = filter.type === "equal" ? normal(filter.value, true, true) : [];
  if (filter.type === "substrings") {
    const inner = filter.any.slice(0, 8).flatMap((piece) => normal(piece, false, false));
    pieces = [...normal(filter.initial, true, false), ...inner, ...normal(filter.final, false, true)];
  }
  if (pieces.length === 0) pieces = ["\t"];
  return (row) => row[index]?.holding(pieces) ?? 0;
}
