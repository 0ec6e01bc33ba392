/** The well-known entries, as the settings place them. */
import { Dn } from "../protocol/dn.js";
import type { Settings } from "./settings.js";

export const CONFIG_DN = Dn.parse("cn=config");

export function mainSuffix({ suffixes }: Settings): Dn {
  return suffixes[0] ?? Dn.root;
}

export function stateBase(settings: Settings): Dn {
  return mainSuffix(settings).child("ou", "fernbind");
}

export function peopleBase(settings: Settings): Dn {
  return settings.peopleBase ?? mainSuffix(settings).child("ou", "people");
}

export function adminGroup(settings: Settings): Dn {
  return settings.adminGroup ?? mainSuffix(settings).child("ou", "groups").child("cn", "admins");
}
