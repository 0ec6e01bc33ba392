/** Entries, and all that is kept beside them to find them. It knows nothing of access, schema rules or passwords. */
import type { Transaction } from "lmdb";
import { BerReader } from "../../../protocol/ber.js";
import { Dn, MAX_DN_LENGTH } from "../../../protocol/dn.js";
import type { Attribute, Entry } from "../../../protocol/entry.js";
import type { Filter } from "../../../protocol/filter.js";
import { compileFilter } from "../../../protocol/matching.js";
import { eachValue } from "../../../protocol/packed-attribute.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { findMatchingRule } from "../../../protocol/schema/matching-rules.js";
import { type AccountRecord, decodeAccountRecord } from "./account-record.js";
import { EntryWriter } from "./entry-writer.js";
import { candidateIds, type Index, indexTerm, type Steps } from "./indexes.js";
import { Buckets } from "./member-list.js";
import { migrate } from "./migration.js";
import { NameTexts } from "./name-texts.js";
import { decodeStored, type StoredEntry } from "./stored-entry.js";
import { openTables, type Tables } from "./tables.js";

export interface WriteWatcher {
  /** Hears of each entry that the write changes, as it was and as it will be. */
  touched(entry: StoredEntry): void;
  /** The write has been committed or undone, and has not been answered yet. */
  settled(): void;
}

export interface StoreOptions {
  readonly readOnly?: boolean;
  /** Hears that a database of an older format is being converted. */
  readonly tell?: (message: string) => void;
}

/** LMDB's limit on a key, less the byte that a range's end adds. */
const MAX_NAME_BYTES = 1977;
const WALK_BATCH = 256;

function nameBytes(key: string): Buffer | undefined {
  const bytes = Buffer.from(key);
  return bytes.length === 0 || bytes.length > MAX_NAME_BYTES ? undefined : bytes;
}

/** The key that sorts right after all keys in a subtree. */
function subtreeEnd(key: Buffer): Buffer {
  return Buffer.concat([key, Buffer.of(0xff)]);
}

export class Store implements Index {
  readonly texts: NameTexts;
  /** Called once for each `write`. */
  watch?: () => WriteWatcher;
  private readonly tables: Tables;
  private readonly writer: EntryWriter;
  private watcher?: WriteWatcher;
  private lastId: number;

  constructor(folder: string, { readOnly = false, tell }: StoreOptions = {}) {
    this.tables = openTables(folder, readOnly);
    this.texts = new NameTexts(this.tables.texts);
    this.writer = new EntryWriter(this.tables, this.texts);
    [this.lastId = 0] = this.tables.entries.getKeys({ reverse: true, limit: 1 });
    if (!readOnly) migrate(this.tables, (id) => this.writer.convert(this.byId(id)), tell);
  }

  get isEmpty(): boolean {
    return this.tables.names.getKeys({ limit: 1 })[Symbol.iterator]().next().done === true;
  }

  idOf(key: string): number | undefined {
    const bytes = nameBytes(key);
    return bytes && this.tables.names.get(bytes);
  }

  get(dn: Dn): StoredEntry | undefined {
    const id = this.idOf(dn.key);
    return id === undefined ? undefined : this.byId(id);
  }

  byId(id: number): StoredEntry | undefined {
    const bytes = this.tables.entries.getBinary(id);
    if (bytes === undefined) return undefined;
    const { dn, attributes } = this.decode(id, bytes);
    return { id, dn: Dn.parse(dn), attributes };
  }

  accountRecord({ key }: Dn): AccountRecord | undefined {
    const bytes = nameBytes(key);
    const text = bytes && this.tables.accounts.get(bytes);
    return text === undefined ? undefined : decodeAccountRecord(text);
  }

  /** An entry's DN, without the cost of decoding a large group. */
  dnOf(id: number): string | undefined {
    const bytes = this.tables.entries.getBinaryFast(id);
    return bytes && new BerReader(bytes).enter().text();
  }

  /** A plain `get` costs a fraction of a cursor, and most terms that are asked for list nothing. */
  count(term: string): number {
    const key = Buffer.from(term);
    return this.tables.index.get(key) === undefined ? 0 : this.tables.index.getValuesCount(key);
  }

  ids(term: string, count = this.count(term)): Steps {
    if (count === 0) return [];
    if (count > WALK_BATCH) return this.idsInBatches(Buffer.from(term));
    if (count > 1) return [...this.tables.index.getValues(Buffer.from(term))];
    const id = this.tables.index.get(Buffer.from(term));
    return id === undefined ? [] : [id];
  }

  /** The entries that have a value of an indexed type, without reading any of them. */
  holdersOf(name: string, value: string, most = Infinity): number[] {
    const { type } = describe(name);
    const normal = findMatchingRule(type.equality)?.normalize(Buffer.from(value));
    const found: number[] = [];
    if (normal !== undefined) for (const id of this.ids(indexTerm(type.key, normal))) if (found.push(id) >= most) break;
    return found;
  }

  /** Every normal value that an index holds for a type, in batches that hold no cursor between them. */
  *indexedValues(typeKey: string): Generator<string[], void> {
    const prefix = Buffer.from(indexTerm(typeKey, ""));
    for (let start = prefix; ;) {
      const keys = [...this.tables.index.getKeys({ start, end: subtreeEnd(prefix), limit: WALK_BATCH })];
      const last = keys.at(-1);
      if (last === undefined) return;
      start = Buffer.concat([last, Buffer.of(0)]);
      yield keys.map((key) => key.toString("utf8", prefix.length));
    }
  }

  isListed(term: string, id: number): boolean {
    return this.tables.index.doesExist(Buffer.from(term), id);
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
    return this.holdersOf(name, value, most)
      .map((id) => this.byId(id))
      .filter((entry) => entry !== undefined);
  }

  groupsOf(dn: Dn): number[] {
    return [...new Set([...this.ids(indexTerm("member", dn.key)), ...this.ids(indexTerm("uniquemember", dn.key))])];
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
      for (const dn of eachValue(list)) yield this.idOf(Dn.tryParse(dn.toString())?.key ?? "") ?? 0;
    }
  }

  hasChildren(dn: Dn): boolean {
    return this.below(dn, true, 1).next().done !== true;
  }

  /** The IDs under `base`, parents first. It holds no cursor between batches, so it can be left half read. */
  *below(base: Dn, childrenOnly: boolean, batch = childrenOnly ? 1 : WALK_BATCH): Generator<number, void> {
    const end = subtreeEnd(Buffer.from(base.key));
    for (let start: Buffer = Buffer.from(`${base.key}\0`); ;) {
      const found = [...this.tables.names.getRange({ start, end, limit: batch })];
      const last = found.at(-1)?.key;
      if (last === undefined) return;
      start = childrenOnly ? subtreeEnd(last) : Buffer.concat([last, Buffer.of(0)]);
      for (const { value } of found) yield value;
    }
  }

  /** Every entry under each of `bases` as one snapshot, parents first, whatever is written meanwhile. */
  *snapshot(bases: readonly Dn[]): Generator<Entry> {
    const transaction = this.tables.root.useReadTransaction();
    try {
      for (const start of bases.map(({ key }) => Buffer.from(key))) {
        for (const { value: id } of this.tables.names.getRange({ start, end: subtreeEnd(start), transaction })) {
          const bytes = this.tables.entries.get(id, { transaction });
          if (bytes !== undefined) yield this.decode(id, bytes, transaction);
        }
      }
    } finally {
      transaction.done();
    }
  }

  /** Runs `change` atomically, and resolves once it is durable. If it throws, nothing is written. */
  async write<Value>(change: () => Value): Promise<Value> {
    const watcher = this.watch?.();
    try {
      return await this.tables.root.childTransaction(() => {
        this.watcher = watcher;
        return change();
      });
    } catch (error) {
      // The cause of a failed commit comes as a second promise, which would end the process if left unhandled.
      const { commitError } = error as { commitError?: Promise<never> };
      if (commitError === undefined) throw error;
      commitError.catch(() => undefined);
      throw new LdapError(ResultCode.other, "the change could not be saved; is the disk full?");
    } finally {
      watcher?.settled();
    }
  }

  /** The same, blocking the event loop: for import and start-up. */
  writeNow<Value>(change: () => Value): Value {
    return this.tables.root.transactionSync(change);
  }

  insert(dn: Dn, attributes: readonly Attribute[]): StoredEntry {
    const entry = { id: ++this.lastId, dn, attributes };
    this.change(entry.id, undefined, entry);
    return entry;
  }

  replace(before: StoredEntry, attributes: readonly Attribute[], dn = before.dn): void {
    this.change(before.id, before, { id: before.id, dn, attributes });
  }

  remove(entry: StoredEntry): void {
    this.change(entry.id, entry, undefined);
  }

  close(): Promise<void> {
    return this.tables.root.close();
  }

  /** Like `below`, it holds no cursor between batches. */
  private *idsInBatches(term: Buffer): Steps {
    for (let start = 0; ;) {
      const found = [...this.tables.index.getValues(term, { start, limit: WALK_BATCH })];
      yield* found;
      if (found.length < WALK_BATCH) return;
      start = (found.at(-1) ?? 0) + 1;
    }
  }

  private change(id: number, before: StoredEntry | undefined, after: StoredEntry | undefined): void {
    if (after && (!nameBytes(after.dn.key) || after.dn.text.length > MAX_DN_LENGTH)) {
      throw new LdapError(ResultCode.namingViolation, `a DN can be at most about ${MAX_NAME_BYTES} bytes long`);
    }
    for (const entry of [before, after]) if (entry) this.watcher?.touched(entry);
    this.writer.write(id, before, after);
  }

  private decode(id: number, bytes: Buffer, transaction?: Transaction): Entry {
    return decodeStored(bytes, (name) => new Buckets(this.tables.members, id, name, transaction));
  }
}
