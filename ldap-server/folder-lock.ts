/** Who is using a data folder, and where to reach them. */
import {
  closeSync,
  existsSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { tryLock } from "fs-native-extensions";
import { ConfigError, dsePath } from "../dse/config.js";
import { ldapUrl } from "../dse/value-types.js";

export function isInitialised(folder: string): boolean {
  return existsSync(dsePath(folder));
}

/** Takes the folder for this process alone. The system lets go of the lock however the process ends. */
export function lockFolder(folder: string): () => void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const file = openSync(join(folder, "lock"), "a", 0o600);
  // A command that only looks holds it for an instant.
  for (const deadline = performance.now() + 100; performance.now() < deadline;) {
    if (!tryLock(file)) continue;
    try {
      ftruncateSync(file);
      writeSync(file, String(process.pid));
    } catch {
      // A full disk must not keep the server from starting.
    }
    return () => closeSync(file);
  }
  closeSync(file);
  throw new ConfigError(`${folder} is in use by another Fernbind process; stop that one first`);
}

export function isServed(folder: string): boolean {
  if (!existsSync(join(folder, "lock"))) return false;
  const file = openSync(join(folder, "lock"), "r");
  try {
    return !tryLock(file, { shared: true });
  } finally {
    closeSync(file);
  }
}

/** LMDB tells its readers apart by process ID, and the first process of every container has the same one. */
export function sharesIdWithServer(folder: string): boolean {
  return isServed(folder) && readFileSync(join(folder, "lock"), "utf8") === String(process.pid);
}

/** Flags may have moved the front from where dse.ldif puts it, and the other commands must still find it. */
export function recordAddress(folder: string, url: string): void {
  if (lastAddress(folder) !== url) writeFileSync(join(folder, "address"), `${url}\n`, { mode: 0o600 });
}

export function lastAddress(folder: string): string | undefined {
  const path = join(folder, "address");
  return existsSync(path) ? ldapUrl.parse(readFileSync(path, "utf8").trim()) : undefined;
}
