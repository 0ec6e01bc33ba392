/** The subset of BER that LDAP uses (RFC 4511 section 5.1): one-byte tags and definite lengths. */
import { LdapError, ResultCode } from "./result.js";

export const Tag = { boolean: 0x01, integer: 0x02, octets: 0x04, enumerated: 0x0a, sequence: 0x30, set: 0x31 } as const;

/** The bytes are not the BER that was expected. The message never quotes them, as they may hold a password. */
export class BerError extends Error {}

const MAX_LENGTH_BYTES = 4;

/** The whole size of the element that starts at `start`, or undefined while its header is incomplete. */
export function elementSize(bytes: Buffer, start: number): number | undefined {
  const first = bytes[start + 1];
  if (first === undefined) return undefined;
  if (first < 0x80) return 2 + first;
  const count = first & 0x7f;
  if (count === 0) throw new BerError("indefinite lengths are not allowed");
  if (count > MAX_LENGTH_BYTES) throw new BerError("a length field is too long");
  if (start + 2 + count > bytes.length) return undefined;
  return 2 + count + bytes.readUIntBE(start + 2, count);
}

/** Reads elements in order. A nested reader cannot see past the element that encloses it. */
export class BerReader {
  constructor(
    private readonly source: Buffer,
    private position = 0,
    private readonly limit = source.length,
    /** How many more list items may be read, here and in nested readers. */
    private readonly items = { left: Infinity },
  ) {}

  /** For a client's bytes: a two-byte item takes up a hundred once it is decoded. */
  static limited(source: Buffer, maxItems: number): BerReader {
    return new BerReader(source, 0, source.length, { left: maxItems });
  }

  /** The next element's tag, or undefined at the end. */
  get tag(): number | undefined {
    return this.position < this.limit ? this.source[this.position] : undefined;
  }

  enter(tag: number = Tag.sequence): BerReader {
    const start = this.skip(tag);
    return new BerReader(this.source, start, this.position, this.items);
  }

  /** Reads every element inside a SEQUENCE OF or SET OF. */
  list<Item>(tag: number, read: (reader: BerReader) => Item): Item[] {
    const inner = this.enter(tag);
    const items: Item[] = [];
    while (inner.tag !== undefined) {
      if (--this.items.left < 0) throw new LdapError(ResultCode.adminLimitExceeded, "the request has too many parts");
      items.push(read(inner));
    }
    return items;
  }

  bytes(tag: number = Tag.octets): Buffer {
    return this.source.subarray(this.skip(tag), this.position);
  }

  optionalBytes(tag: number): Buffer | undefined {
    return this.tag === tag ? this.bytes(tag) : undefined;
  }

  text(tag: number = Tag.octets): string {
    return this.source.toString("utf8", this.skip(tag), this.position);
  }

  integer(tag: number = Tag.integer): number {
    const start = this.skip(tag);
    const length = this.position - start;
    if (length < 1 || length > 6) throw new BerError("an integer is empty or too long");
    return this.source.readIntBE(start, length);
  }

  boolean(tag: number = Tag.boolean): boolean {
    const start = this.skip(tag);
    if (this.position - start !== 1) throw new BerError("a boolean is not one byte");
    return this.source[start] !== 0;
  }

  /** The next element, header included. */
  element(): Buffer {
    const start = this.position;
    this.skip(this.tag ?? Tag.sequence);
    return this.source.subarray(start, this.position);
  }

  end(): void {
    if (this.position !== this.limit) throw new BerError("unexpected bytes follow the last element");
  }

  /** Moves past the next element and returns where its content starts. */
  private skip(tag: number): number {
    if (this.tag !== tag) throw new BerError(`expected an element with tag 0x${tag.toString(16)}`);
    const start = this.position;
    const size = elementSize(this.source, start);
    if (size === undefined || start + size > this.limit) throw new BerError("an element overruns its container");
    this.position += size;
    const first = this.source[start + 1] ?? 0;
    return start + 2 + (first < 0x80 ? 0 : first & 0x7f);
  }
}

/** A buffer with the header written, whose last `length` bytes are still to be filled. */
function allocate(tag: number, length: number): Buffer {
  const count = length < 0x80 ? 0 : length < 0x100 ? 1 : length < 0x10000 ? 2 : length < 0x1000000 ? 3 : 4;
  const bytes = Buffer.allocUnsafe(2 + count + length);
  bytes[0] = tag;
  bytes[1] = count === 0 ? length : 0x80 | count;
  if (count > 0) bytes.writeUIntBE(length, 2, count);
  return bytes;
}

/** An element made of already encoded parts. Undefined parts, the absent OPTIONAL ones, are left out. */
export function sequence(parts: readonly (Buffer | undefined)[], tag: number = Tag.sequence): Buffer {
  let length = 0;
  for (const part of parts) length += part?.length ?? 0;
  const bytes = allocate(tag, length);
  let position = bytes.length - length;
  for (const part of parts) {
    if (part === undefined) continue;
    bytes.set(part, position);
    position += part.length;
  }
  return bytes;
}

export function octets(value: Buffer | string, tag: number = Tag.octets): Buffer {
  if (typeof value !== "string") return sequence([value], tag);
  const length = Buffer.byteLength(value);
  const bytes = allocate(tag, length);
  if (length > 0) bytes.write(value, bytes.length - length);
  return bytes;
}

export function optionalOctets(value: Buffer | string | undefined, tag: number): Buffer | undefined {
  return value === undefined ? undefined : octets(value, tag);
}

export function integer(value: number, tag: number = Tag.integer): Buffer {
  let length = 1;
  for (let bound = 0x80; value >= bound || value < -bound; bound *= 0x100) length++;
  const bytes = allocate(tag, length);
  bytes.writeIntBE(value, 2, length);
  return bytes;
}

export function boolean(value: boolean, tag: number = Tag.boolean): Buffer {
  return Buffer.from([tag, 1, value ? 0xff : 0]);
}
