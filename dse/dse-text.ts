/** The text of dse.ldif. Edits touch only the lines of the changed settings, so comments and the rest survive. */
import { isUtf8 } from "node:buffer";
import { Dn } from "../protocol/dn.js";
import { LdifError, readLines } from "../protocol/ldif/lines.js";
import { type Field, type LdifRecord, readLdif } from "../protocol/ldif/reader.js";
import { formatField } from "../protocol/ldif/writer.js";
import { CONFIG_DN } from "./places.js";
import { SettingError } from "./setting.js";
import { ALL_SETTINGS, findSetting, readSettings, type SettingKey, SETTINGS, type Written } from "./settings.js";

export const EMPTY_DSE = `# Fernbind's settings. This file holds keys: keep it private.
# Change them with "fernbind config set", or edit this file and send the server SIGHUP.

dn: cn=config
objectClass: top
objectClass: extensibleObject
cn: config
`;

export class DseText {
  readonly written: Written = {};
  /** Attributes and entries that mean nothing to Fernbind, as in a file from 389-DS. */
  readonly ignored: string[];
  private readonly record: LdifRecord;
  private readonly fields = new Map<SettingKey, Field[]>();

  /** Throws LdifError for bad LDIF, a bad value or an unknown `fernbind-` setting. */
  constructor(readonly bytes: Buffer) {
    const records = [...readLdif([bytes])];
    const [record, second] = records.filter(({ dn }) => CONFIG_DN.equals(Dn.tryParse(dn)));
    if (record === undefined) throw new LdifError(1, 'there is no entry "dn: cn=config"');
    if (second !== undefined) throw new LdifError(second.line, "cn=config stands twice; merge the two entries");
    this.record = record;

    const ignored = new Set<string>();
    for (const field of record.fields) {
      const setting = findSetting(field.name);
      if (setting !== undefined) this.fields.set(setting, [...(this.fields.get(setting) ?? []), field]);
      else if (/^fernbind-/i.test(field.name)) throw new LdifError(field.line, unknownSetting(field.name));
      else if (!/^(cn|objectClass)$/i.test(field.name)) ignored.add(field.name);
    }
    this.ignored = [...ignored, ...(records.length > 1 ? [`${records.length - 1} other entries`] : [])];
    for (const [setting, fields] of this.fields) this.readSetting(setting, fields);
  }

  private readSetting(setting: SettingKey, fields: Field[]): void {
    // 389-DS writes a setting that is not set as an empty value.
    const given = fields.filter(({ value }) => value.toString().trim() !== "");
    const binary = given.find(({ value }) => !isUtf8(value));
    if (binary) throw new LdifError(binary.line, `${binary.name} must be ${SETTINGS[setting].allowed}`);
    const texts = given.map(({ value }) => settingText(setting, value));
    try {
      SETTINGS[setting].read(texts);
    } catch (error) {
      throw error instanceof SettingError ? new LdifError(given[error.index]?.line ?? 0, error.message) : error;
    }
    this.written[setting] = texts;
  }

  /** Throws SettingError for a value that is not allowed. */
  with(changes: Written): DseText {
    readSettings(changes);
    const lines = [...readLines([this.bytes])].map((line) => [line]);
    const appended: string[] = [];
    for (const [setting, { name }] of ALL_SETTINGS) {
      const replacement = changes[setting]?.map((text) => formatField(name, Buffer.from(text)));
      if (replacement === undefined) continue;
      const old = this.fields.get(setting) ?? [];
      for (const { line, lastLine } of old) lines.fill([], line - 1, lastLine);
      if (old[0]) lines[old[0].line - 1] = replacement;
      else appended.push(...replacement);
    }
    const end = this.record.fields.at(-1)?.lastLine ?? this.record.line;
    const text = [...lines.slice(0, end), appended, ...lines.slice(end)].flat().join("\n");
    return new DseText(Buffer.from(text.endsWith("\n") ? text : `${text}\n`, "latin1"));
  }
}

/** Spaces around a value are a slip of the editor, except in a password. */
export function settingText(setting: SettingKey, value: Buffer): string {
  return SETTINGS[setting].secret === "hidden" ? value.toString() : value.toString().trim();
}

export function unknownSetting(name: string): string {
  const ours = ALL_SETTINGS.map(([, setting]) => setting.name).filter((known) => known.startsWith("fernbind-"));
  return `${name} is not a setting; those that start with fernbind- are ${ours.sort().join(", ")}`;
}
