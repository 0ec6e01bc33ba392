/**
 * The members of a large group, kept apart from its entry. A hash of each value picks one of many buckets, so adding
 * or removing a member reads and writes one bucket, however large the group is. The price is the order of the values.
 */
import { crc32 } from "node:zlib";
import type { Database, Transaction } from "lmdb";
import { BerReader, octets, sequence, Tag } from "../../../protocol/ber.js";
import type { Attribute } from "../../../protocol/entry.js";
import { PackedAttribute } from "../../../protocol/packed-attribute.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";

/** The order of the names and the number of buckets are part of the database's format. */
const LIST_NAMES = ["member", "uniqueMember", "memberUid"];
const BUCKETS = 512;
const MAX_VALUES_IN_ENTRY = 256;
const READ_BATCH = 32;

/** The rows of one list. Each holds the values of one bucket in BER, one after another. */
export class Buckets {
  constructor(
    private readonly table: Database<Buffer, Buffer>,
    private readonly entryId: number,
    private readonly name: string,
    private readonly transaction?: Transaction,
  ) {}

  get(bucket: number): Buffer | undefined {
    return this.table.getBinary(this.keyOf(bucket));
  }

  /** It holds no cursor between batches, so it can be left half read. */
  *all(): Generator<{ bucket: number; bytes: Buffer }, void> {
    for (let next = 0; ;) {
      const [start, end] = [this.keyOf(next), this.keyOf(BUCKETS)];
      const rows = [...this.table.getRange({ start, end, limit: READ_BATCH, transaction: this.transaction })];
      for (const { key, value } of rows) {
        next = key.readUInt16BE(5) + 1;
        yield { bucket: next - 1, bytes: value };
      }
      if (rows.length < READ_BATCH) return;
    }
  }

  put(bucket: number, bytes: Buffer): void {
    if (bytes.length > 0) this.table.putSync(this.keyOf(bucket), bytes);
    else this.table.removeSync(this.keyOf(bucket));
  }

  clear(): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) this.table.removeSync(this.keyOf(bucket));
  }

  private keyOf(bucket: number): Buffer {
    const key = Buffer.allocUnsafe(7);
    key.writeUInt32BE(this.entryId, 0);
    key.writeUInt8(LIST_NAMES.indexOf(this.name), 4);
    key.writeUInt16BE(bucket, 5);
    return key;
  }
}

/** Like a map, it has its values by their normal form. Changes stay in memory until `save`. */
export class MemberList extends PackedAttribute {
  /** The normal forms of the values that have been added or removed. */
  readonly changed = new Set<string>();
  private readonly opened = new Map<number, Map<string, Buffer>>();

  constructor(
    name: string,
    private readonly buckets: Buckets,
    public size: number,
  ) {
    super(name);
  }

  /** The same stored list, to be changed without changing this one. This one must have no changes. */
  copy(): MemberList {
    if (this.changed.size > 0) throw new Error("a member list was copied before its changes were saved");
    return new MemberList(this.name, this.buckets, this.size);
  }

  has(normal: string): boolean {
    return this.bucketFor(normal).has(normal);
  }

  set(normal: string, value: Buffer): void {
    if (!this.has(normal)) this.size++;
    this.bucketFor(normal).set(normal, value);
    this.changed.add(normal);
  }

  delete(normal: string): boolean {
    if (!this.bucketFor(normal).delete(normal)) return false;
    this.size--;
    this.changed.add(normal);
    return true;
  }

  save(): void {
    for (const [bucket, values] of this.opened) this.buckets.put(bucket, pack(values));
  }

  clear(): void {
    this.buckets.clear();
  }

  encode(): Buffer {
    return sequence([octets(this.name), sequence([...this.packed()], Tag.set)]);
  }

  *each(): Generator<Buffer, void> {
    for (const bytes of this.packed()) yield* unpack(bytes);
  }

  private *packed(): Generator<Buffer, void> {
    for (const { bucket, bytes } of this.buckets.all()) if (!this.opened.has(bucket)) yield bytes;
    for (const values of this.opened.values()) yield pack(values);
  }

  private bucketFor(normal: string): Map<string, Buffer> {
    const bucket = crc32(normal) % BUCKETS;
    let values = this.opened.get(bucket);
    if (values === undefined) {
      const { type } = describe(this.name);
      values = new Map(unpack(this.buckets.get(bucket)).map((value) => [valueKey(type, value), value]));
      this.opened.set(bucket, values);
    }
    return values;
  }
}

/**
 * Whether one of an entry's attributes belongs in buckets. Beside the same type under an option it does not, as the
 * two would share their terms in the index.
 */
export function belongsApart(attribute: Attribute, all: readonly Attribute[]): boolean {
  if (!LIST_NAMES.includes(attribute.name) || all.some(({ name }) => name.startsWith(`${attribute.name};`)))
    return false;
  return attribute instanceof MemberList || attribute.values.length > MAX_VALUES_IN_ENTRY;
}

function pack(values: Map<string, Buffer>): Buffer {
  return Buffer.concat(Array.from(values.values(), (value) => octets(value)));
}

function unpack(bytes: Buffer | undefined): Buffer[] {
  const values: Buffer[] = [];
  for (const reader = bytes && new BerReader(bytes); reader?.tag !== undefined;) values.push(reader.bytes());
  return values;
}
