/** Loads LDIF records into the store in one transaction. Entries are taken as they are, without schema checks. */
import { randomUUID } from "node:crypto";
import { CONFIG_DN } from "../../../dse/places.js";
import { NEW_FOLDER_SETTINGS, readSettings, type Settings } from "../../../dse/settings.js";
import { Dn } from "../../../protocol/dn.js";
import { formatGeneralizedTime } from "../../../protocol/generalized-time.js";
import { LdifError } from "../../../protocol/ldif/lines.js";
import type { LdifRecord } from "../../../protocol/ldif/reader.js";
import { LdapError } from "../../../protocol/result.js";
import { type AttributeType, tryDescribe } from "../../../protocol/schema/attributes.js";
import { clearTextIn, hashPasswordNow, isHash } from "../../passwords/schemes.js";
import { Draft } from "./draft.js";
import { type AccountNote, ImportedAccounts } from "./import-accounts.js";
import { dropCompatibilityTree, translate } from "./import-dialects.js";
import { ImportError, Parents } from "./import-parents.js";
import { indexTerm } from "./indexes.js";
import { isPlaceholder } from "./seed.js";
import type { Store } from "./store.js";
import type { StoredEntry } from "./stored-entry.js";
import { COMPUTED_ATTRIBUTES } from "./view.js";

export interface ImportReport {
  entries: number;
  suffixes: Dn[];
  /** The parents that no file had. */
  supplied: Dn[];
  /** How many entries of FreeIPA's cn=compat were left out. */
  dropped: number;
  /** The accounts that cannot log in, or perhaps should not. */
  accounts: AccountNote[];
  /** Entries came with their unique IDs, so what was once issued for them may work again. */
  keepsIds: boolean;
}

/** Worked out here on demand, or another server's bookkeeping. */
const DROPPED = new Set(
  [
    ...COMPUTED_ATTRIBUTES,
    ..."entryCSN contextCSN entryid parentid entryusn numSubordinates tombstoneNumSubordinates dsEntryDN".split(" "),
  ].map((name) => name.toLowerCase()),
);

export interface ImportFile {
  readonly name: string;
  readonly records: Iterable<LdifRecord>;
}

/** Without `settings`, the folder is new. Throws ImportError, and then nothing is written. */
export function importRecords(
  store: Store,
  files: readonly ImportFile[],
  settings: Settings | undefined,
  onProgress: (entries: number) => void,
): ImportReport {
  const now = formatGeneralizedTime(Date.now());
  const accounts = new ImportedAccounts(store, settings ?? readSettings(NEW_FOLDER_SETTINGS));
  const parents = new Parents(store, settings?.suffixes);
  let [entries, keepsIds, hasCopy] = [0, false, false];

  function importFile({ name: file, records }: ImportFile): void {
    const before = entries;
    for (const record of records) {
      const dn = Dn.tryParse(record.dn.trimStart());
      if (!dn?.rdns.length) throw new LdifError(record.line, "this is not a valid DN");
      if (dn.isWithin(CONFIG_DN))
        throw new LdifError(record.line, "cn=config holds settings; put them in dse.ldif instead");
      const draft = readRecord(dn, record);
      // 389-DS exports its deleted entries when it is asked for replication data.
      if (draft.texts("objectClass").some((name) => /^nsTombstone$/i.test(name))) continue;
      keepsIds ||= draft.holds("entryUUID") || draft.holds("nsUniqueId");
      hasCopy ||= draft.texts("objectClass").includes("ipaOverrideTarget");
      const place = { file, line: record.line };
      accounts.note(insert(store, dn, complete(draft, now), record.line), place);
      parents.note(dn, place);
      onProgress(++entries);
    }
    if (entries === before) throw new LdifError(1, "the file holds no entries");
  }

  return store.writeNow(() => {
    for (const file of files) {
      try {
        importFile(file);
      } catch (error) {
        throw error instanceof LdifError
          ? new ImportError({ file: file.name, line: error.line }, error.problem)
          : error;
      }
    }
    const { suffixes, supplied } = parents.settle(now);
    const dropped = hasCopy ? suffixes.reduce((sum, suffix) => sum + dropCompatibilityTree(store, suffix), 0) : 0;
    return { entries: entries - dropped, suffixes, supplied, dropped, keepsIds, accounts: accounts.settle(Date.now()) };
  });
}

function readRecord(dn: Dn, record: LdifRecord): Draft {
  const gathered = new Map<string, Buffer[]>();
  for (const { name, value, line } of record.fields) {
    const description = tryDescribe(name);
    if (description === undefined) throw new LdifError(line, `${name} is not a valid attribute name`);
    if (DROPPED.has(description.type.key)) continue;
    const values = gathered.get(description.name) ?? [];
    gathered.set(description.name, values);
    const trimmed = trimSlip(description.type, value);
    values.push(description.type.key === "userpassword" ? readPassword(trimmed) : trimmed);
  }
  const draft = new Draft();
  for (const [name, values] of gathered) draft.merge(name, values);
  if (draft.values("objectClass").length === 0) throw new LdifError(record.line, `${dn.text} has no objectClass`);
  translate(dn, draft);
  draft.addNamingValues(dn.rdn);
  return draft;
}

/** Text keeps its final spaces. After a class, a hash, an ID or a time they are an editor's slip, and would break it. */
function trimSlip(type: AttributeType, value: Buffer): Buffer {
  if (value.at(-1) !== 0x20) return value;
  const isExact =
    type.key === "userpassword" ? isHash(value.toString().trimEnd()) : type.key === "objectclass" || type.operational;
  return isExact ? Buffer.from(value.toString().trimEnd()) : value;
}

/** What is no clear text is kept as it is. If it cannot be verified, nothing matches it. */
function readPassword(value: Buffer): Buffer {
  const clearText = clearTextIn(value);
  return clearText ? Buffer.from(hashPasswordNow(clearText)) : value;
}

function complete(draft: Draft, now: string): Draft {
  if (draft.values("entryUUID").length === 0) draft.setText("entryUUID", randomUUID());
  for (const name of ["createTimestamp", "modifyTimestamp"])
    if (draft.values(name).length === 0) draft.setText(name, now);
  return draft;
}

function insert(store: Store, dn: Dn, draft: Draft, line: number): StoredEntry {
  const existing = store.get(dn);
  if (existing && !isPlaceholder(existing)) throw new LdifError(line, `${dn.text} exists already`);
  if (existing) store.remove(existing);
  // Two entries with one ID would accept each other's tokens.
  for (const name of ["entryuuid", "nsuniqueid"]) {
    const [id] = draft.texts(name);
    if (id !== undefined && store.count(indexTerm(name, id.toLowerCase())) > 0) {
      throw new LdifError(line, `${dn.text} has the same unique ID as another entry`);
    }
  }
  try {
    return store.insert(dn, draft.attributes);
  } catch (error) {
    throw error instanceof LdapError ? new LdifError(line, error.message) : error;
  }
}
