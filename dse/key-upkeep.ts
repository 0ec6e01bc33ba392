import { formatRetiredKey, formatRingMark, Key } from "./keys.js";
import type { Settings, Written } from "./settings.js";

/**
 * What must change for the keys to be in order: a missing key is generated, a retired key goes when its time is up,
 * and a primary that was replaced directly takes every older key with it. That last rule is the emergency stop.
 */
export function keyUpkeep(settings: Settings, previous: Settings | undefined, now: number): Written {
  const { primaryKey, ringMark } = settings;
  if (primaryKey === undefined || primaryKey.fingerprint !== ringMark?.fingerprint) {
    const primary = primaryKey ?? new Key();
    const isStop = ringMark !== undefined || (previous !== undefined && !primary.equals(previous.primaryKey));
    return {
      primaryKey: [primary.reveal()],
      stagedKey: [new Key().reveal()],
      retiredKeys: [],
      retiredLinkKeys: [],
      ringMark: [formatRingMark({ fingerprint: primary.fingerprint, stoppedAt: isStop ? now : 0 })],
    };
  }
  const changes: Written = settings.stagedKey ? {} : { stagedKey: [new Key().reveal()] };
  for (const name of ["retiredKeys", "retiredLinkKeys"] as const) {
    const live = settings[name].filter(({ until }) => until > now);
    if (live.length < settings[name].length) changes[name] = live.map(formatRetiredKey);
  }
  return changes;
}
