/** The entries that a new directory starts with. */
import { adminGroup, peopleBase, stateBase } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import type { Dn } from "../../../protocol/dn.js";
import { attribute, entryOf, textOf } from "../../../protocol/entry.js";
import { Clock } from "../../clock.js";
import { hashPasswordNow } from "../../passwords/schemes.js";
import { asEntry, StateEntries } from "./state-entries.js";
import type { Store, StoredEntry } from "./store.js";
import { Writes } from "./writes.js";

export const DEMO_USER = "demo";
const AUTHOR = "cn=Fernbind";
const CONTAINER_CLASSES: Record<string, string> = {
  dc: "domain",
  o: "organization",
  ou: "organizationalUnit",
  c: "country",
  l: "locality",
};

/** Whether nobody has touched a seeded entry, so that an import may replace it. */
export function isPlaceholder(entry: StoredEntry): boolean {
  return textOf(asEntry(entry), "modifiersName") === AUTHOR;
}

export function seed(store: Store, settings: Settings, demoPassword?: string): void {
  const state = new StateEntries(store, stateBase(settings));
  const writes = new Writes(store, state, new Clock(), settings.suffixes, AUTHOR);
  const classOf = (dn: Dn): string => CONTAINER_CLASSES[dn.rdn[0]?.type.key ?? ""] ?? "nsContainer";
  store.writeNow(() => {
    for (const dn of [...settings.suffixes, peopleBase(settings), adminGroup(settings).parent]) {
      if (store.get(dn) === undefined) writes.add(dn, [attribute("objectClass", "top", classOf(dn))]);
    }
    writes.add(adminGroup(settings), [attribute("objectClass", "top", "groupOfNames")]);
    if (demoPassword === undefined) return;
    const { attributes } = entryOf("", {
      objectClass: ["top", "person", "organizationalPerson", "inetOrgPerson"],
      cn: "Demo User",
      givenName: "Demo",
      sn: "User",
      mail: "demo@example.com",
      userPassword: hashPasswordNow(Buffer.from(demoPassword)),
    });
    writes.add(peopleBase(settings).child("uid", DEMO_USER), attributes);
  });
}
