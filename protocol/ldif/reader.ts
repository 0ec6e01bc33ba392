/** Reads LDIF content (RFC 2849) as a stream of records, including what ldapsearch, slapcat and 389-DS write. */
import { isUtf8 } from "node:buffer";
import { tryDescribe } from "../schema/attributes.js";
import { LdifError, MAX_LINE_LENGTH, readLines } from "./lines.js";

export interface Field {
  readonly name: string;
  readonly value: Buffer;
  /** The first and last line that it takes up, counted from 1. */
  readonly line: number;
  readonly lastLine: number;
}

export interface LdifRecord {
  readonly dn: string;
  readonly line: number;
  readonly fields: Field[];
}

const FIELD = /^([\w.;#-]+)[ \t]*:([:<]?)/;
const FOLD_WIDTH = 76;
const BYTE_ORDER_MARK = "\xef\xbb\xbf";

export function* readLdif(chunks: Iterable<Buffer>, encoding?: string): Generator<LdifRecord> {
  let record: LdifRecord | undefined;
  for (const field of readFields(readLines(chunks, encoding), encoding)) {
    const name = field?.name.toLowerCase();
    if (field === undefined) {
      if (record) yield record;
      record = undefined;
    } else if (name === "dn") {
      if (record) throw new LdifError(field.line, "a blank line must come before each dn");
      record = { dn: field.value.toString(), line: field.line, fields: [] };
    } else if (record === undefined) {
      checkOutsideRecord(field);
    } else if (name !== "changetype") {
      record.fields.push(field);
    } else if (field.value.toString().trim().toLowerCase() !== "add") {
      throw new LdifError(field.line, "this file holds changes, not entries; apply it with ldapmodify");
    }
  }
  if (record) yield record;
}

/** Between entries stand the version line, and ldapsearch's account of how its search went. */
function checkOutsideRecord({ name, value, line }: Field): void {
  const text = value.toString().trim();
  if (/^version$/i.test(name)) {
    if (text !== "1") throw new LdifError(line, "only LDIF version 1 is known");
  } else if (name === "result") {
    if (!/^0\b/.test(text)) throw new LdifError(line, `the search that wrote this file did not finish: ${text}`);
  } else if (!/^(search|ref|control|pagedresults|sortResult|text|matchedDN)$/.test(name)) {
    throw new LdifError(line, 'an entry must start with "dn:"; is there a blank line in the middle of one?');
  }
}

/** Unfolds lines and drops comments. Undefined stands for a blank line. */
function* readFields(lines: Iterable<string>, encoding: string | undefined): Generator<Field | undefined> {
  let text: string | undefined;
  let first = 0;
  let number = 0;
  /** The line before held only spaces, and was taken for the end of a folded value. */
  let spaces = "";
  for (let line of lines) {
    number++;
    // Files that were joined with cat have a mark at each seam.
    if (line.startsWith(BYTE_ORDER_MARK)) line = line.slice(BYTE_ORDER_MARK.length);
    const isBlank = /^[ \t]*$/.test(line);
    // Spaces alone may continue a value that was folded before its last ones. If a new entry follows, they did not.
    const endedEntry = spaces !== "" && /^(dn:|#)/i.test(line);
    if (endedEntry) text = text?.slice(0, text.length - spaces.length + 1);
    const continues = line.startsWith(" ") && text !== undefined && (!isBlank || text.length >= FOLD_WIDTH);
    spaces = continues && isBlank ? line : "";
    if (continues) {
      text += line.slice(1);
      if ((text?.length ?? 0) > MAX_LINE_LENGTH) throw new LdifError(first, "the value is longer than 32 MiB");
      continue;
    }
    if (text !== undefined && !text.startsWith("#")) yield parseField(text, first, number - 1, encoding);
    if (isBlank || endedEntry) yield undefined;
    text = isBlank ? undefined : line;
    first = number;
  }
  if (text !== undefined && !text.startsWith("#")) yield parseField(text, first, number, encoding);
}

function parseField(text: string, line: number, lastLine: number, encoding: string | undefined): Field {
  const [head, name, marker] = FIELD.exec(text) ?? [];
  if (head === undefined || name === undefined) {
    const hint = /^\s/.test(text) ? "; a line starts with one space only to continue the line before" : "";
    throw new LdifError(line, `expected "name: value"${hint}`);
  }
  if (marker === "<") throw new LdifError(line, `${name} refers to another file; give the value in base64 instead`);
  const written = text.slice(head.length).replace(/^[ \t]+/, "");
  const value = marker === ":" ? decodeBase64(written.trimEnd()) : Buffer.from(written, "latin1");
  if (value === undefined) throw new LdifError(line, `the value of ${name} is not valid base64`);
  if (isUtf8(value) || (marker === ":" && !holdsText(name))) return { name, value, line, lastLine };
  // An exporter puts text in base64 just as it has it, which may be in the file's code page.
  if (marker === ":" && encoding !== undefined && !/^utf/i.test(encoding)) {
    return { name, value: Buffer.from(new TextDecoder(encoding).decode(value, { stream: true })), line, lastLine };
  }
  const cure = "save the file as UTF-8, or import it with its code page, as in --encoding windows-1252";
  throw new LdifError(line, `the value of ${name} is not UTF-8; ${cure}`);
}

function decodeBase64(text: string): Buffer | undefined {
  return /^[A-Za-z0-9+/]*={0,2}$/.test(text) && text.length % 4 === 0 ? Buffer.from(text, "base64") : undefined;
}

/** Attributes outside the schema may hold anything. */
function holdsText(name: string): boolean {
  const type = tryDescribe(name)?.type;
  return (
    name.toLowerCase() === "dn" ||
    (type?.oid !== undefined && /^(case|distinguishedName|uniqueMember)/.test(type.equality ?? ""))
  );
}
