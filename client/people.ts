/** People as the usual schemas have them, for the portal and the command line. */
import { Dn } from "../protocol/dn.js";
import type { Entry } from "./entry.js";

export interface Person {
  dn: string;
  uid: string | undefined;
  name: string;
  mail: string | undefined;
}

/** The value of an entry's RDN. */
export function shortName(dn: string): string {
  return Dn.tryParse(dn)?.rdn[0]?.value ?? dn;
}

/** Of several uids, the one that names the entry. */
export function uidOf(entry: Entry): string | undefined {
  const uids = entry.getAll("uid");
  return (uids.length > 1 ? uids.find((uid) => uid === shortName(entry.dn)) : undefined) ?? uids[0];
}

export function summarise(entry: Entry): Person {
  return {
    dn: entry.dn,
    uid: uidOf(entry),
    name: entry.get("displayName") ?? entry.get("cn") ?? shortName(entry.dn),
    mail: entry.get("mail"),
  };
}
