/** Keeps groups in step with their members, so that nobody inherits the rights of a name that has become free. */
import type { Dn } from "../../../protocol/dn.js";
import { textsOf } from "../../../protocol/entry.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { Draft } from "./draft.js";
import type { Store } from "./store.js";
import { asEntry, type StoredEntry } from "./stored-entry.js";

type Save = (group: StoredEntry, draft: Draft) => void;

/** `to` is undefined when the entry was deleted. */
export function followDn(store: Store, from: Dn, to: Dn | undefined, save: Save): void {
  const groups = store.groupsOf(from).flatMap((id) => store.byId(id) ?? []);
  for (const group of groups) swap(group, ["member", "uniquemember"], from.text, to?.text, save);
}

/** POSIX groups name their members by uid. Call it after the entry itself has changed. */
export function followUids(store: Store, before: readonly string[], after: readonly string[], save: Save): void {
  const successor = after.find((uid) => !before.includes(uid));
  for (const uid of before.filter((each) => !after.includes(each))) {
    if (store.findBy("uid", uid).some((entry) => textsOf(asEntry(entry), "uid").includes(uid))) continue;
    for (const group of store.findBy("memberUid", uid)) swap(group, ["memberuid"], uid, successor, save);
  }
}

function swap(group: StoredEntry, types: readonly string[], from: string, to: string | undefined, save: Save): void {
  const draft = new Draft(group.attributes);
  for (const { name } of group.attributes.filter((each) => types.includes(describe(each.name).type.key))) {
    if (draft.drop(name, [Buffer.from(from)]) && to !== undefined) draft.merge(name, [Buffer.from(to)]);
  }
  save(group, draft);
}
