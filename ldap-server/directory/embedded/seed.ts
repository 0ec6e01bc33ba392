/** The entries that a new directory starts with. */
import { adminGroup, peopleBase, stateBase } from "../../../dse/places.js";
import type { Settings } from "../../../dse/settings.js";
import { entryOf, textOf } from "../../../protocol/entry.js";
import { personAttributes } from "../../../protocol/person.js";
import { Clock } from "../../clock.js";
import { hashPasswordNow } from "../../passwords/schemes.js";
import { StateEntries } from "./state-entries.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";
import { Writes } from "./writes.js";

export const DEMO_USER = "demo";
/** The author of the entries that nobody asked for by name. */
export const PLACEHOLDER_AUTHOR = "cn=Fernbind";

/** Whether nobody has touched such an entry, so that an import may replace it. */
export function isPlaceholder(entry: StoredEntry): boolean {
  return textOf(asEntry(entry), "modifiersName") === PLACEHOLDER_AUTHOR;
}

/** The demo user is the first admin. */
export function seed(store: Store, settings: Settings, demoPassword?: string): void {
  const state = new StateEntries(store, stateBase(settings));
  const writes = new Writes(store, state, new Clock(), settings, PLACEHOLDER_AUTHOR);
  const { makesUnixAccounts: isUnix, firstUnixNumber } = settings;
  const demo = peopleBase(settings).child("uid", DEMO_USER);
  const [groupNumber, demoNumber] = isUnix ? [String(firstUnixNumber), String(firstUnixNumber + 1)] : [];
  store.writeNow(() => {
    for (const dn of [...settings.suffixes, peopleBase(settings), adminGroup(settings).parent])
      writes.ensureContainer(dn);
    const group = entryOf("", {
      objectClass: ["top", "groupOfNames", ...(isUnix ? ["posixGroup"] : [])],
      gidNumber: groupNumber,
      member: demoPassword && demo.text,
    });
    writes.add(adminGroup(settings), group.attributes);
    if (demoPassword === undefined) return;
    const { attributes } = entryOf("", {
      ...personAttributes(
        { uid: DEMO_USER, name: "Demo User", mail: "demo@example.com" },
        { directory: "embedded", isUnix },
      ),
      givenName: "Demo",
      uidNumber: demoNumber,
      gidNumber: demoNumber,
      userPassword: hashPasswordNow(Buffer.from(demoPassword)),
    });
    writes.add(demo, attributes);
  });
}
