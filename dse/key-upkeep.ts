import { formatRetiredKey, formatRingMark, Key } from "./keys.js";
import type { Settings, Written } from "./settings.js";

/**
 * The changes that put the keys in order. A missing key is generated, and a retired key is dropped when its time is up.
 * If the primary key was replaced or deleted directly, all the other keys are dropped too: that is the emergency stop.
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
