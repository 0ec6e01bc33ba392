/** The database's tables in LMDB. docs/architecture.md gives their format. */
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Database, open, type RootDatabase } from "lmdb";

export const FORMAT_VERSION = "2";
const KNOWN_VERSIONS = ["1", FORMAT_VERSION];

export interface Tables {
  readonly root: RootDatabase;
  readonly meta: Database<string, "format" | "migrated-to">;
  readonly entries: Database<Buffer, number>;
  readonly names: Database<number, Buffer>;
  readonly index: Database<number, Buffer>;
  readonly accounts: Database<string, Buffer>;
  readonly members: Database<Buffer, Buffer>;
  readonly texts: Database<string, number>;
}

export function databaseFolder(folder: string): string {
  return join(folder, "db");
}

/** A database of format 1 that is opened read-only lacks the last three tables. None of its entries refers to them. */
export function openTables(folder: string, readOnly: boolean): Tables {
  const path = databaseFolder(folder);
  if (!readOnly) mkdirSync(path, { recursive: true, mode: 0o700 });
  // Without overlapping syncs, a commit is on the disk by the time that it resolves. Batching by event
  // turn makes a promise that nobody can handle, and that would end the process when a commit fails.
  const root = open({ path, noSubdir: false, readOnly, overlappingSync: false, eventTurnBatching: false, maxDbs: 8 });
  const meta: Tables["meta"] = root.openDB("meta", { encoding: "string" });
  if (meta.get("format") === undefined && !readOnly) meta.putSync("format", FORMAT_VERSION);
  const version = meta.get("format");
  if (!KNOWN_VERSIONS.includes(version ?? "")) {
    throw new Error(`${path} has format ${version}, which needs a newer Fernbind`);
  }
  return {
    root,
    meta,
    entries: root.openDB("entries", { encoding: "binary", keyEncoding: "uint32" }),
    names: root.openDB("names", { encoding: "ordered-binary", keyEncoding: "binary" }),
    index: root.openDB("index", { encoding: "ordered-binary", keyEncoding: "binary", dupSort: true }),
    accounts: root.openDB("accounts", { encoding: "string", keyEncoding: "binary" }),
    members: root.openDB("members", { encoding: "binary", keyEncoding: "binary" }),
    texts: root.openDB("texts", { encoding: "string", keyEncoding: "uint32" }),
  };
}
