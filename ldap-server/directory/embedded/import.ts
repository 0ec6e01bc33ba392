/** Loads LDIF records into the store in one transaction. Entries are taken as they are, without schema checks. */
import { randomUUID } from "node:crypto";
import { CONFIG_DN } from "../../../dse/places.js";
import { Dn, parentKey } from "../../../protocol/dn.js";
import { formatGeneralizedTime } from "../../../protocol/generalized-time.js";
import { LdifError } from "../../../protocol/ldif/lines.js";
import type { LdifRecord } from "../../../protocol/ldif/reader.js";
import { LdapError } from "../../../protocol/result.js";
import { type AttributeType, tryDescribe } from "../../../protocol/schema/attributes.js";
import { clearTextIn, hashPasswordNow, isHash } from "../../passwords/schemes.js";
import { Draft } from "./draft.js";
import { type AccountNote, ImportedAccounts } from "./import-accounts.js";
import { indexTerm } from "./indexes.js";
import { isPlaceholder } from "./seed.js";
import type { Store, StoredEntry } from "./store.js";
import { COMPUTED_ATTRIBUTES } from "./view.js";

export interface ImportReport {
  entries: number;
  /** The entries whose parent is not in the file. */
  tops: Dn[];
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
const MAX_SUFFIXES = 100;

/** Without `suffixes`, the file's top entries become them. Throws LdifError, and then nothing is written. */
export function importRecords(
  store: Store,
  records: Iterable<LdifRecord>,
  suffixes: readonly Dn[] | undefined,
  onProgress: (entries: number) => void,
): ImportReport {
  const report: ImportReport = { entries: 0, tops: [], accounts: [], keepsIds: false };
  const accounts = new ImportedAccounts(store);
  const now = formatGeneralizedTime(Date.now());
  /** For each parent that hasn't come yet, its first child. */
  const awaited = new Map<string, { dn: Dn; line: number }>();

  store.writeNow(() => {
    for (const record of records) {
      const dn = Dn.tryParse(record.dn.trimStart(), false);
      if (!dn?.rdns.length) throw new LdifError(record.line, "this is not a valid DN");
      if (dn.isWithin(CONFIG_DN))
        throw new LdifError(record.line, "cn=config holds settings; put them in dse.ldif instead");
      const draft = readRecord(dn, record);
      // 389-DS exports its deleted entries when it is asked for replication data.
      if (draft.texts("objectClass").some((name) => /^nsTombstone$/i.test(name))) continue;
      report.keepsIds ||= draft.holds("entryUUID") || draft.holds("nsUniqueId");
      accounts.note(insert(store, dn, complete(draft, now), record.line), record.line);
      awaited.delete(dn.key);
      const parent = parentKey(dn.key);
      const isSuffix = suffixes?.some((suffix) => suffix.equals(dn)) === true;
      if (!isSuffix && !awaited.has(parent) && store.idOf(parent) === undefined) {
        awaited.set(parent, { dn, line: record.line });
      }
      onProgress(++report.entries);
    }
    if (report.entries === 0) throw new LdifError(1, "the file holds no entries");
    report.accounts = accounts.settle(Date.now());
    for (const { dn, line } of awaited.values()) {
      if (suffixes !== undefined || hasAncestor(store, dn)) {
        const where =
          suffixes?.some((suffix) => dn.isWithin(suffix)) === false ? `; the suffix is ${suffixes.join(", ")}` : "";
        throw new LdifError(line, `the parent of ${dn.text} is missing${where}`);
      }
      for (const id of store.below(dn.parent, true)) {
        const top = Dn.parse(store.dnOf(id) ?? "");
        if (parentKey(top.key) === parentKey(dn.key)) report.tops.push(top);
        const isUser = store.byId(id)?.attributes.some(({ name }) => name === "uid");
        if (isUser || report.tops.length > MAX_SUFFIXES)
          throw new LdifError(
            line,
            `the parent of ${dn.text} is missing; add it, or run "fernbind init --suffix" first`,
          );
      }
    }
  });
  // In the file's order, as the first suffix is the one that holds the state.
  report.tops.sort((left, right) => (store.idOf(left.key) ?? 0) - (store.idOf(right.key) ?? 0));
  return report;
}

function hasAncestor(store: Store, dn: Dn): boolean {
  for (let key = parentKey(dn.key); key !== ""; key = parentKey(key)) if (store.idOf(key) !== undefined) return true;
  return false;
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
  // 389-DS can lock through a role, and then works nsAccountLock out instead of exporting it.
  if (draft.texts("nsRoleDN").some((role) => /^cn=nsManagedDisabledRole,/i.test(role)))
    draft.setText("nsAccountLock", "true");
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
