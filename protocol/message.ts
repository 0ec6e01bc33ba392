/** The LDAPMessage envelope (RFC 4511 section 4.1.1), and cutting a byte stream into messages. */
import { BerError, BerReader, boolean, elementSize, integer, octets, optionalOctets, sequence, Tag } from "./ber.js";
import type { Control } from "./result.js";

/** The operation stays encoded, so that it can be relayed byte for byte. */
export interface Message {
  readonly id: number;
  readonly operation: Buffer;
  readonly controls: readonly Control[];
}

export const MAX_MESSAGE_ID = 0x7fffffff;
const MAX_CONTROLS = 64;
const CONTROLS_TAG = 0xa0;
const NOTHING = Buffer.alloc(0);

export function decodeMessage(bytes: Buffer): Message {
  const reader = BerReader.limited(bytes, MAX_CONTROLS).enter();
  const id = reader.integer();
  if (id < 0 || id > MAX_MESSAGE_ID) throw new BerError("the message ID is out of range");
  const operation = reader.element();
  const controls = reader.tag === CONTROLS_TAG ? reader.list(CONTROLS_TAG, readControl) : [];
  reader.end();
  return { id, operation, controls };
}

function readControl(outer: BerReader): Control {
  const reader = outer.enter();
  const oid = reader.text();
  const critical = reader.tag === Tag.boolean && reader.boolean();
  const value = reader.optionalBytes(Tag.octets);
  reader.end();
  return { oid, critical, value };
}

export function encodeMessage(id: number, operation: Buffer, controls?: readonly Control[]): Buffer {
  const encoded = controls?.length ? sequence(controls.map(encodeControl), CONTROLS_TAG) : undefined;
  return sequence([integer(id), operation, encoded]);
}

function encodeControl({ oid, critical, value }: Control): Buffer {
  return sequence([octets(oid), critical ? boolean(true) : undefined, optionalOctets(value, Tag.octets)]);
}

export function findControl(controls: readonly Control[] | undefined, oid: string): Control | undefined {
  return controls?.find((control) => control.oid === oid);
}

/** Collects chunks and hands out whole messages. Memory grows with what arrived, not with what a header claims. */
export class Framer {
  private bytes: Buffer = NOTHING;
  private start = 0;
  /** Room behind `bytes`, so that a message that trickles in is not copied once for every chunk. */
  private store: Buffer | undefined;

  get buffered(): number {
    return this.bytes.length - this.start;
  }

  push(chunk: Buffer): void {
    if (this.buffered === 0) {
      this.bytes = chunk;
      return;
    }
    if (this.store === undefined || this.bytes.length + chunk.length > this.store.length) {
      this.store = Buffer.allocUnsafe(2 * this.buffered + chunk.length);
      this.bytes = this.store.subarray(0, this.bytes.copy(this.store, 0, this.start));
      this.start = 0;
    }
    this.bytes = this.store.subarray(0, this.bytes.length + chunk.copy(this.store, this.bytes.length));
  }

  /** The size that the next message claims, once its header is here. */
  nextSize(): number | undefined {
    if (this.buffered === 0) return undefined;
    if (this.bytes[this.start] !== Tag.sequence) throw new BerError("this is not an LDAP message");
    return elementSize(this.bytes, this.start);
  }

  next(): Buffer | undefined {
    const size = this.nextSize();
    if (size === undefined || size > this.buffered) return undefined;
    const message = size === this.bytes.length ? this.bytes : this.bytes.subarray(this.start, this.start + size);
    this.start += size;
    if (this.buffered === 0) this.clear();
    return message;
  }

  clear(): void {
    this.bytes = NOTHING;
    this.start = 0;
    this.store = undefined;
  }
}
