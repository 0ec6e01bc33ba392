/** The settings in force: those in dse.ldif, except where a flag or a variable overrides them. */
import { readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { LdifError } from "../protocol/ldif/lines.js";
import { writeFileAtomically } from "./atomic-file.js";
import { DseText, EMPTY_DSE } from "./dse-text.js";
import { keyUpkeep } from "./key-upkeep.js";
import {
  ALL_SETTINGS,
  FORMAT_VERSION,
  readSettings,
  NEW_FOLDER_SETTINGS,
  type SettingKey,
  type Settings,
  withDefaultRootDn,
  type Written,
} from "./settings.js";

export class ConfigError extends Error {}

export function dsePath(folder: string): string {
  return join(folder, "dse.ldif");
}

/** Reads the file without changing it. */
export function readDse(folder: string): DseText {
  try {
    return new DseText(readFileSync(dsePath(folder)));
  } catch (error) {
    throw error instanceof LdifError ? new ConfigError(`${dsePath(folder)}:${error.line}: ${error.problem}`) : error;
  }
}

export function createDse(folder: string, written: Written): void {
  const shown = {
    tokensEnabled: ["on"],
    tokenLifetime: ["3600"],
    formatVersion: [FORMAT_VERSION],
    ...NEW_FOLDER_SETTINGS,
    ...written,
  };
  const keys = keyUpkeep(readSettings(shown), undefined, 0);
  writeFileAtomically(dsePath(folder), [new DseText(Buffer.from(EMPTY_DSE)).with({ ...shown, ...keys }).bytes]);
}

export class Config {
  /** A new object after each change, so whatever is derived from it can be cached by identity. */
  settings: Settings;
  file: DseText;
  private readonly atStart: Written;
  private lastSeen = 0;

  constructor(
    readonly folder: string,
    private readonly overrides: Written,
    private readonly now: () => number,
  ) {
    this.file = readDse(folder);
    const written = { ...this.file.written, ...overrides };
    const fixed = ALL_SETTINGS.filter(([, setting]) => setting.needsRestart);
    this.atStart = Object.fromEntries(fixed.map(([name]) => [name, written[name] ?? []]));
    this.settings = readSettings(written);
    this.update({});
  }

  /**
   * Applies changes on top of what is on disk, so that an edit by hand is never overwritten; with none, reloads.
   * The file is durable before the settings take effect, and if anything fails both stay as they were.
   * Returns the settings that differ from before.
   */
  update(changes: Written): SettingKey[] {
    const onDisk = readDse(this.folder);
    let file = Object.keys(changes).length > 0 ? onDisk.with(changes) : onDisk;
    const upkeep = keyUpkeep(readSettings(file.written), this.settings, this.now());
    if (!file.written.formatVersion?.length) upkeep.formatVersion = [FORMAT_VERSION];
    if (Object.keys(upkeep).length > 0) file = file.with(upkeep);
    if (file !== onDisk) writeFileAtomically(dsePath(this.folder), [file.bytes]);

    const before = this.file.written;
    this.file = file;
    this.settings = readSettings(this.written);
    const names = ALL_SETTINGS.map(([name]) => name);
    return names.filter((name) => String(before[name] ?? "") !== String(file.written[name] ?? ""));
  }

  /**
   * Picks up a root password that `fernbind reset-root-password` has written to the file while the server runs. Any
   * other edit in the file is ignored here.
   */
  adoptRootPassword(isHash: (text: string) => boolean): void {
    try {
      const { mtimeMs } = statSync(dsePath(this.folder));
      if (mtimeMs === this.lastSeen || this.isOverridden("rootPassword")) return;
      this.lastSeen = mtimeMs;
      const [hash] = readDse(this.folder).written.rootPassword ?? [];
      if (hash === undefined || !isHash(hash) || hash === this.settings.rootPassword) return;
      this.file = this.file.with({ rootPassword: [hash] });
      this.settings = readSettings(this.written);
    } catch {
      // A file that is being edited may be invalid for a while. The next reload reports what is wrong with it.
    }
  }

  /** The settings in force, as text. */
  get written(): Written {
    return withDefaultRootDn({ ...this.file.written, ...this.overrides, ...this.atStart });
  }

  isOverridden(name: SettingKey): boolean {
    return this.overrides[name] !== undefined;
  }

  /** Takes retired keys out of the file once their time is up. */
  dropExpiredKeys(): void {
    if (Object.keys(keyUpkeep(this.settings, undefined, this.now())).length > 0) this.update({});
  }

  /** Paths in settings are relative to the data folder. */
  path(written: string): string {
    return resolve(this.folder, written);
  }
}
