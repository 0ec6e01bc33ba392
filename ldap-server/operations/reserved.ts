/** The parts of the tree that are the front's own, on either kind of directory. */
import { CONFIG_DN, stateBase } from "../../dse/places.js";
import type { Settings } from "../../dse/settings.js";
import type { Dn } from "../../protocol/dn.js";

const stateBases = new WeakMap<Settings, Dn>();

export function isConfig(dn: Dn): boolean {
  return dn.isWithin(CONFIG_DN);
}

/** Token rule 9: no client reads or writes these entries. */
export function isState(dn: Dn, settings: Settings): boolean {
  const base = stateBases.get(settings) ?? stateBase(settings);
  stateBases.set(settings, base);
  return dn.isWithin(base);
}
