import {
  closeSync,
  existsSync,
  fchownSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";

/** Replaces a file so that a crash or a full disk leaves all of the old content or all of the new. */
export function writeFileAtomically(
  given: string,
  parts: Iterable<Buffer | string>,
  { mode = 0o600, temporarySuffix = ".new" } = {},
): void {
  // A symbolic link is followed, so that its target is replaced and the link stays.
  const path = existsSync(given) ? realpathSync(given) : given;
  const temporary = path + temporarySuffix;
  try {
    rmSync(temporary, { force: true });
    withSyncedFile(openSync(temporary, "wx", mode), (file) => {
      // Keep the old owner, or a command that is run as root would take the file away from the server's own user.
      const old = process.getuid?.() === 0 ? statSync(path, { throwIfNoEntry: false }) : undefined;
      if (old) fchownSync(file, old.uid, old.gid);
      for (const part of parts) writeFileSync(file, part);
    });
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
  if (process.platform !== "win32") withSyncedFile(openSync(dirname(path), "r"));
}

function withSyncedFile(file: number, write?: (file: number) => void): void {
  try {
    write?.(file);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}
