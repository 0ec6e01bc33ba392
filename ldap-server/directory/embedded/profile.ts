import { textsOf } from "../../../protocol/entry.js";
import type { Control } from "../../../protocol/result.js";
import { PROFILE_ATTRIBUTES, profileControl } from "../../../protocol/profile.js";
import { searchRequest } from "../../../protocol/requests.js";
import { Selection } from "../../../protocol/selection.js";
import { type Actor, canRead } from "./access.js";
import { groupsByDn, groupsByUid } from "./nesting.js";
import { type CachedEntry, toKeep } from "./read-cache.js";
import { asEntry } from "./stored-entry.js";
import type { Surroundings } from "./view.js";

const SELECTION = new Selection(searchRequest("", { attributes: PROFILE_ATTRIBUTES }));

/** It tells exactly what the user's own searches would find. Where that is in any doubt, it tells nothing. */
export function profileOf(
  cached: CachedEntry,
  actor: Actor,
  canWrite: boolean,
  { store, config: { settings } }: Surroundings,
): Control | undefined {
  const { entry } = cached;
  const [uid, furtherUid] = textsOf(asEntry(entry), "uid");
  if (furtherUid !== undefined) return undefined;
  // These are in the user's own memberOf. Any other group must be one that they may read.
  const groups = groupsByDn(store, entry.dn, settings);
  for (const id of groupsByUid(store, uid, settings)) {
    const group = groups.has(id) ? undefined : store.byId(id);
    if (group && !canRead(actor, group, settings)) return undefined;
    groups.add(id);
  }
  const dns = [...groups].flatMap((id) => store.dnOf(id) ?? []);
  return profileControl(
    (cached.encodedProfile ??= toKeep(SELECTION.encode(entry.dn, entry.attributes))),
    dns,
    canWrite,
  );
}
