/** Entries in LMDB. docs/architecture.md gives the format. It knows nothing of access, schema rules or passwords. */
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Database, open, type RootDatabase } from "lmdb";
import { BerReader, Tag } from "../../../protocol/ber.js";
import { Dn, MAX_DN_LENGTH } from "../../../protocol/dn.js";
import { type Attribute, encodeEntry, readAttribute, readEntry } from "../../../protocol/entry.js";
import { equal, type Filter } from "../../../protocol/filter.js";
import { compileFilter } from "../../../protocol/matching.js";
import { eachValue, PackedAttribute } from "../../../protocol/packed-attribute.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { candidateIds, type Index, indexTerm, indexTerms, type Steps } from "./indexes.js";

export interface StoredEntry {
  readonly id: number;
  readonly dn: Dn;
  readonly attributes: readonly Attribute[];
}

const FORMAT_VERSION = "1";
/** LMDB's limit on a key, less the byte that a range's end adds. */
const MAX_NAME_BYTES = 1977;
const WALK_BATCH = 256;
const PACKED_BYTES = 8 * 1024;

export function databaseFolder(folder: string): string {
  return join(folder, "db");
}

/** The key that sorts right after all keys in a subtree. */
function subtreeEnd(key: Buffer): Buffer {
  return Buffer.concat([key, Buffer.of(0xff)]);
}

function readStored(bytes: Buffer): { dn: string; attributes: readonly Attribute[] } {
  if (bytes.length < PACKED_BYTES) return readEntry(new BerReader(bytes), Tag.sequence);
  const reader = new BerReader(bytes).enter();
  const dn = reader.text();
  const elements = reader.list(Tag.sequence, (list) => list.element());
  const attributes = elements.map((each) =>
    each.length < PACKED_BYTES ? readAttribute(new BerReader(each)) : new PackedAttribute(each),
  );
  return { dn, attributes };
}

export class Store implements Index {
  private readonly root: RootDatabase;
  private readonly entries: Database<Buffer, number>;
  private readonly names: Database<number, Buffer>;
  private readonly index: Database<number, Buffer>;
  private lastId: number;

  constructor(folder: string, { readOnly = false } = {}) {
    const path = databaseFolder(folder);
    if (!readOnly) mkdirSync(path, { recursive: true, mode: 0o700 });
    // Without overlapping syncs, a commit is on the disk by the time that it resolves. Batching by event
    // turn makes a promise that nobody can handle, and that would end the process when a commit fails.
    this.root = open({ path, noSubdir: false, readOnly, overlappingSync: false, eventTurnBatching: false, maxDbs: 8 });
    const meta = this.root.openDB<string, string>("meta", { encoding: "string" });
    const version = meta.get("format");
    if (version === undefined && !readOnly) meta.putSync("format", FORMAT_VERSION);
    else if (version !== FORMAT_VERSION) throw new Error(`${path} has format ${version}, which needs a newer Fernbind`);
    this.entries = this.root.openDB("entries", { encoding: "binary", keyEncoding: "uint32" });
    this.names = this.root.openDB("names", { encoding: "ordered-binary", keyEncoding: "binary" });
    this.index = this.root.openDB("index", { encoding: "ordered-binary", keyEncoding: "binary", dupSort: true });
    [this.lastId = 0] = this.entries.getKeys({ reverse: true, limit: 1 });
  }

  get isEmpty(): boolean {
    return this.names.getKeys({ limit: 1 })[Symbol.iterator]().next().done === true;
  }

  idOf(key: string): number | undefined {
    const bytes = Buffer.from(key);
    return bytes.length === 0 || bytes.length > MAX_NAME_BYTES ? undefined : this.names.get(bytes);
  }

  get(dn: Dn): StoredEntry | undefined {
    const id = this.idOf(dn.key);
    return id === undefined ? undefined : this.byId(id, dn);
  }

  /** `likely` saves parsing the DN if it is spelled as stored. */
  byId(id: number, likely?: Dn): StoredEntry | undefined {
    const bytes = this.entries.getBinary(id);
    if (bytes === undefined) return undefined;
    const { dn, attributes } = readStored(bytes);
    return { id, dn: dn === likely?.text ? likely : Dn.parse(dn, false), attributes };
  }

  /** An entry's DN, without the cost of decoding a large group. */
  dnOf(id: number): string | undefined {
    const bytes = this.entries.getBinaryFast(id);
    return bytes && new BerReader(bytes).enter().text();
  }

  count(term: string): number {
    return this.index.getValuesCount(Buffer.from(term));
  }

  /** A plain `get` gives the first value, at a fraction of a cursor's cost. */
  ids(term: string, count = this.count(term)): Steps {
    if (count > WALK_BATCH) return this.idsInBatches(Buffer.from(term));
    if (count > 1) return [...this.index.getValues(Buffer.from(term))];
    const id = count === 0 ? undefined : this.index.get(Buffer.from(term));
    return id === undefined ? [] : [id];
  }

  /** Every normal value that an index holds for a type, in batches that hold no cursor between them. */
  *indexedValues(typeKey: string): Generator<string[], void> {
    const prefix = Buffer.from(indexTerm(typeKey, ""));
    for (let start = prefix; ;) {
      const keys = [...this.index.getKeys({ start, end: subtreeEnd(prefix), limit: WALK_BATCH })];
      const last = keys.at(-1);
      if (last === undefined) return;
      start = Buffer.concat([last, Buffer.of(0)]);
      yield keys.map((key) => key.toString("utf8", prefix.length));
    }
  }

  isListed(term: string, id: number): boolean {
    return this.index.doesExist(Buffer.from(term), id);
  }

  /** The entries that match a filter which the indexes can answer. */
  find(filter: Filter, most = Infinity): StoredEntry[] {
    const found: StoredEntry[] = [];
    let matches: ReturnType<typeof compileFilter> | undefined;
    for (const id of candidateIds(filter, this, () => [])) {
      const entry = id === 0 ? undefined : this.byId(id);
      if (entry === undefined) continue;
      matches ??= compileFilter(filter);
      if (matches({ dn: entry.dn, attributesFor: () => entry.attributes }) === true && found.push(entry) >= most) break;
    }
    return found;
  }

  findBy(name: string, value: string, most?: number): StoredEntry[] {
    return this.find(equal(name, value), most);
  }

  groupsOf(dn: Dn): number[] {
    return [...new Set(["member", "uniquemember"].flatMap((type) => [...this.ids(indexTerm(type, dn.key))]))];
  }

  isMember(group: number, dn: Dn): boolean {
    return ["member", "uniquemember"].some((type) => this.isListed(indexTerm(type, dn.key), group));
  }

  listsUsername(group: number, uid: string): boolean {
    return this.isListed(indexTerm("memberuid", uid), group);
  }

  *membersOf(group: Buffer): Steps {
    const entry = this.get(Dn.tryParse(group.toString()) ?? Dn.root);
    for (const list of entry?.attributes.filter(({ name }) => /^(unique)?member$/.test(describe(name).type.key)) ??
      []) {
      for (const dn of eachValue(list)) yield this.idOf(Dn.tryParse(dn.toString(), false)?.key ?? "") ?? 0;
    }
  }

  hasChildren(dn: Dn): boolean {
    return this.below(dn, true, 1).next().done !== true;
  }

  /** The IDs under `base`, parents first. It holds no cursor between batches, so it can be left half read. */
  *below(base: Dn, childrenOnly: boolean, batch = childrenOnly ? 1 : WALK_BATCH): Generator<number, void> {
    const end = subtreeEnd(Buffer.from(base.key));
    for (let start: Buffer = Buffer.from(`${base.key}\0`); ;) {
      const found = [...this.names.getRange({ start, end, limit: batch })];
      const last = found.at(-1)?.key;
      if (last === undefined) return;
      start = childrenOnly ? subtreeEnd(last) : Buffer.concat([last, Buffer.of(0)]);
      for (const { value } of found) yield value;
    }
  }

  /** Every entry under each of `bases` as one snapshot, parents first, whatever is written meanwhile. */
  *snapshot(bases: readonly Dn[]): Generator<Buffer> {
    const transaction = this.root.useReadTransaction();
    try {
      for (const start of bases.map(({ key }) => Buffer.from(key))) {
        for (const { value: id } of this.names.getRange({ start, end: subtreeEnd(start), transaction })) {
          const bytes = this.entries.get(id, { transaction });
          if (bytes !== undefined) yield bytes;
        }
      }
    } finally {
      transaction.done();
    }
  }

  /** Runs `change` atomically, and resolves once it is durable. If it throws, nothing is written. */
  async write<Value>(change: () => Value): Promise<Value> {
    try {
      return await this.root.childTransaction(change);
    } catch (error) {
      // The cause of a failed commit comes as a second promise, which would end the process if left unhandled.
      const { commitError } = error as { commitError?: Promise<never> };
      if (commitError === undefined) throw error;
      commitError.catch(() => undefined);
      throw new LdapError(ResultCode.other, "the change could not be saved; is the disk full?");
    }
  }

  /** The same, blocking the event loop: for import and start-up. */
  writeNow<Value>(change: () => Value): Value {
    return this.root.transactionSync(change);
  }

  insert(dn: Dn, attributes: readonly Attribute[]): StoredEntry {
    const entry = { id: ++this.lastId, dn, attributes };
    this.putName(entry);
    this.putEntry(entry);
    for (const term of indexTerms(attributes)) this.index.putSync(Buffer.from(term), entry.id);
    return entry;
  }

  replace(before: StoredEntry, attributes: readonly Attribute[], dn = before.dn): void {
    const after = { id: before.id, dn, attributes };
    if (!dn.equals(before.dn)) {
      this.names.removeSync(Buffer.from(before.dn.key));
      this.putName(after);
    }
    this.putEntry(after);
    const stale = indexTerms(before.attributes);
    for (const term of indexTerms(attributes)) if (!stale.delete(term)) this.index.putSync(Buffer.from(term), after.id);
    for (const term of stale) this.index.removeSync(Buffer.from(term), after.id);
  }

  remove({ id, dn, attributes }: StoredEntry): void {
    this.names.removeSync(Buffer.from(dn.key));
    this.entries.removeSync(id);
    for (const term of indexTerms(attributes)) this.index.removeSync(Buffer.from(term), id);
  }

  close(): Promise<void> {
    return this.root.close();
  }

  /** Like `below`, it holds no cursor between batches. */
  private *idsInBatches(term: Buffer): Steps {
    for (let start = 0; ;) {
      const found = [...this.index.getValues(term, { start, limit: WALK_BATCH })];
      yield* found;
      if (found.length < WALK_BATCH) return;
      start = (found.at(-1) ?? 0) + 1;
    }
  }

  private putName({ id, dn }: StoredEntry): void {
    const key = Buffer.from(dn.key);
    if (key.length > MAX_NAME_BYTES || dn.text.length > MAX_DN_LENGTH) {
      throw new LdapError(ResultCode.namingViolation, `a DN can be at most about ${MAX_NAME_BYTES} bytes long`);
    }
    this.names.putSync(key, id);
  }

  private putEntry({ id, dn, attributes }: StoredEntry): void {
    this.entries.putSync(id, encodeEntry({ dn: dn.text, attributes }, Tag.sequence));
  }
}
