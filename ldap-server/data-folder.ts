/** The data folder as a whole: its first contents, import and export. */
import { existsSync, readSync, rmSync } from "node:fs";
import { writeFileAtomically } from "../dse/atomic-file.js";
import { Config, ConfigError, createDse, dsePath, readDse } from "../dse/config.js";
import { isUpstreamMode, readSettings, type Settings, type Written } from "../dse/settings.js";
import { Dn } from "../protocol/dn.js";
import { readLdif } from "../protocol/ldif/reader.js";
import { exportLdif } from "./directory/embedded/export.js";
import { importRecords, type ImportReport } from "./directory/embedded/import.js";
import { seed } from "./directory/embedded/seed.js";
import { Store } from "./directory/embedded/store.js";
import { databaseFolder } from "./directory/embedded/tables.js";
import { isInitialised, lockFolder } from "./folder-lock.js";
import { hashPasswordNow } from "./passwords/schemes.js";

async function withLock<Value>(folder: string, work: () => Value | Promise<Value>): Promise<Value> {
  const unlock = lockFolder(folder);
  try {
    return await work();
  } finally {
    unlock();
  }
}

type Tell = (message: string) => void;

async function withStore<Value>(folder: string, tell: Tell, work: (store: Store) => Value): Promise<Value> {
  const store = new Store(folder, { tell });
  try {
    return work(store);
  } finally {
    await store.close();
  }
}

function createSettings(folder: string, written: Written, rootPassword: string): void {
  createDse(folder, { ...written, rootPassword: [hashPasswordNow(Buffer.from(rootPassword))] });
}

export function initialise(folder: string, written: Written, rootPassword: string): Promise<void> {
  return withLock(folder, () => {
    if (isInitialised(folder)) throw new ConfigError(`${dsePath(folder)} exists already; nothing was changed`);
    createSettings(folder, written, rootPassword);
  });
}

/** For a dse.ldif that was written by hand, without one. */
export function setFirstRootPassword(folder: string, rootPassword: string): Promise<void> {
  return withLock(folder, () => {
    new Config(folder, {}, Date.now).update({ rootPassword: [hashPasswordNow(Buffer.from(rootPassword))] });
  });
}

/** Needs no lock: a running server takes the new password from the file at the root DN's next bind. */
export function resetRootPassword(folder: string, rootPassword: string): void {
  const hash = hashPasswordNow(Buffer.from(rootPassword));
  writeFileAtomically(dsePath(folder), [readDse(folder).with({ rootPassword: [hash] }).bytes], {
    temporarySuffix: ".reset",
  });
}

/** Gives an empty database its first entries, with a demo user if there is a password for one. Says if it did. */
export function seedIfEmpty(folder: string, tell: Tell, demoPassword?: string): Promise<boolean> {
  const settings = readSettings(readDse(folder).written);
  if (isUpstreamMode(settings)) return Promise.resolve(false);
  return withLock(folder, () =>
    withStore(folder, tell, (store) => {
      const { isEmpty } = store;
      if (isEmpty) seed(store, settings, demoPassword);
      else requireKnownSuffix(store, settings);
      return isEmpty;
    }),
  );
}

function requireKnownSuffix(store: Store, { suffixes }: Settings): void {
  if (suffixes.some((suffix) => store.get(suffix))) return;
  const [first = 0] = store.below(Dn.root, true);
  const held = `the database holds ${store.dnOf(first)}`;
  throw new ConfigError(
    `fernbind-suffix is ${suffixes.join(" and ")}, but ${held}; mend dse.ldif, or use a new folder`,
  );
}

export interface ImportOptions {
  readonly encoding?: string;
  /** For a folder that is new. */
  readonly rootPassword: string;
  readonly onProgress: (entries: number) => void;
  readonly tell: Tell;
}

/** All or nothing. A new folder is initialised with the suffixes of the files' entries. */
export function importFiles(
  folder: string,
  files: readonly { name: string; descriptor: number }[],
  options: ImportOptions,
): Promise<ImportReport> {
  return withLock(folder, async () => {
    const settings = isInitialised(folder) ? embeddedSettings(folder) : undefined;
    const hadDatabase = existsSync(databaseFolder(folder));
    try {
      const read = files.map(({ name, descriptor }) => ({
        name,
        records: readLdif(chunksOf(descriptor), options.encoding),
      }));
      const report = await withStore(folder, options.tell, (store) =>
        importRecords(store, read, settings, options.onProgress),
      );
      if (!settings) createSettings(folder, { suffixes: report.suffixes.map(String) }, options.rootPassword);
      return report;
    } catch (error) {
      if (!hadDatabase) rmSync(databaseFolder(folder), { recursive: true, force: true });
      throw error;
    }
  });
}

/** Needs no lock: it reads a snapshot, beside a running server or not. */
export async function exportFolder(
  folder: string,
  write: (chunks: Iterable<string>) => Promise<void> | void,
  isForOpenLdap = false,
): Promise<void> {
  if (!isInitialised(folder) || !existsSync(databaseFolder(folder))) {
    throw new ConfigError(`${folder} holds no embedded directory; name the data folder with --dir`);
  }
  const { suffixes } = embeddedSettings(folder);
  const store = new Store(folder, { readOnly: true });
  try {
    await write(exportLdif(store, suffixes, isForOpenLdap));
  } finally {
    await store.close();
  }
}

function embeddedSettings(folder: string): Settings {
  const settings = readSettings(readDse(folder).written);
  if (isUpstreamMode(settings)) throw new ConfigError(`${folder} is in upstream mode; use the upstream's own tools`);
  return settings;
}

function* chunksOf(file: number): Generator<Buffer> {
  for (;;) {
    const chunk = Buffer.allocUnsafe(256 * 1024);
    const length = readSync(file, chunk);
    if (length === 0) return;
    yield chunk.subarray(0, length);
  }
}
