/** Turns a text file's bytes into lines of UTF-8, whatever it was saved as. */
import { TextDecoder } from "node:util";

/** A fault in an LDIF file. The message never quotes a value, as it may be a password. */
export class LdifError extends Error {
  constructor(
    readonly line: number,
    readonly problem: string,
  ) {
    super(`line ${line}: ${problem}`);
  }
}

export const MAX_LINE_LENGTH = 32 * 1024 * 1024;

/**
 * Each line holds its UTF-8 bytes as one character a byte. They are decoded only after unfolding, because exporters
 * fold in the middle of a character. `encoding` names a legacy code page; Unicode forms are detected.
 */
export function* readLines(chunks: Iterable<Buffer>, encoding?: string): Generator<string> {
  let count = 0;
  let rest = "";
  for (const text of toUtf8(chunks, encoding, () => count + 1)) {
    if (rest.length > MAX_LINE_LENGTH) throw new LdifError(count + 1, "the line is longer than 32 MiB");
    // LF, CRLF, CRLF that was converted twice, or CR. One at the very end may yet turn out to be half of a CRLF.
    const lines = (rest + text).split(/\r{0,2}\n|\r(?=[^\r\n]|\r[^\n])/);
    rest = lines.pop() ?? "";
    for (const line of lines) {
      count++;
      yield line;
    }
  }
  yield rest.replace(/\r{1,2}$/, "");
}

function* toUtf8(chunks: Iterable<Buffer>, encoding: string | undefined, line: () => number): Generator<string> {
  let decoder: TextDecoder | undefined;
  let isFirst = true;
  const convert = (from: TextDecoder, chunk?: Buffer): string => {
    try {
      return Buffer.from(from.decode(chunk, { stream: chunk !== undefined })).toString("latin1");
    } catch {
      throw new LdifError(line(), `from about here, the file is not valid ${from.encoding}`);
    }
  };
  for (const chunk of chunks) {
    const label = isFirst ? (detectEncoding(chunk) ?? encoding ?? "utf-8") : undefined;
    if (label !== undefined && !/^utf-?8$/i.test(label)) decoder = openDecoder(label);
    isFirst = false;
    yield decoder ? convert(decoder, chunk) : chunk.toString("latin1");
  }
  if (decoder) yield convert(decoder);
}

function detectEncoding(start: Buffer): string | undefined {
  const mark = start.toString("hex", 0, 4);
  if (/^(fffe0000|0000feff|..000000|000000..)$/.test(mark)) throw new LdifError(1, "this is UTF-32; save it as UTF-8");
  if (mark.startsWith("1f8b")) throw new LdifError(1, "this is a gzip file; unpack it first");
  if (mark.startsWith("efbbbf")) return "utf-8";
  if (/^(fffe|..00..00)/.test(mark)) return "utf-16le";
  if (/^(feff|00..00..)/.test(mark)) return "utf-16be";
  return undefined;
}

function openDecoder(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { fatal: true });
  } catch {
    throw new LdifError(1, `${JSON.stringify(label)} is not an encoding; try a name such as windows-1252`);
  }
}
