/**
 * Brings a database of format 1 to format 2, in batches. Each batch commits together with the note of how far it has
 * come, so after a crash or a full disk the next start goes on from there.
 */
import { messageOf } from "../../../protocol/result.js";
import { FORMAT_VERSION, type Tables } from "./tables.js";

const BATCH = 1000;

/** `convert` writes what format 2 keeps beside one entry. */
export function migrate(
  { root, meta, entries }: Tables,
  convert: (id: number) => void,
  tell?: (message: string) => void,
): void {
  if (meta.get("format") === FORMAT_VERSION && meta.get("migrated-to") === undefined) return;
  tell?.(`converting the database to format ${FORMAT_VERSION}, which earlier versions of Fernbind cannot open`);
  const convertBatch = (): boolean => {
    const ids = [...entries.getKeys({ start: Number(meta.get("migrated-to") ?? 0) + 1, limit: BATCH })];
    ids.forEach(convert);
    // From the first batch on, an older version must not write, as it would leave the new tables behind.
    meta.putSync("format", FORMAT_VERSION);
    if (ids.length < BATCH) meta.removeSync("migrated-to");
    else meta.putSync("migrated-to", String(ids.at(-1)));
    return ids.length < BATCH;
  };
  try {
    while (!root.transactionSync(convertBatch));
  } catch (error) {
    const cure = "Nothing is lost: free some space on its disk and start again";
    throw new Error(`the database could not be converted (${messageOf(error)}). ${cure}`, { cause: error });
  }
}
