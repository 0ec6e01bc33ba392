/** Plans a key rotation over several fronts, so that after every step each front opens every other's tokens. */
import { formatRetiredKey, formatRingMark, Key, type RetiredKey } from "./keys.js";
import { MAX_CLOCK_SKEW, MAX_LINK_LIFETIME, type Settings, type Written } from "./settings.js";

export interface Ring {
  readonly primary: Key;
  readonly staged: Key;
  readonly retired: readonly RetiredKey[];
  readonly retiredLinkKeys: readonly RetiredKey[];
  readonly stoppedAt: number;
  /** The front's token lifetime, in seconds. */
  readonly lifetime: number;
}

export interface RotationPlan {
  /** To be applied in order. `front` is an index into the rings that were given. */
  readonly steps: readonly { front: number; ring: Ring }[];
  /** This finishes an interrupted rotation, and starts no new one. */
  readonly isResumed: boolean;
  /** The fronts that missed another's emergency stop. Their keys are dropped. */
  readonly overtaken: readonly number[];
}

export function ringOf(settings: Settings): Ring {
  const { primaryKey: primary, stagedKey: staged, retiredKeys: retired, retiredLinkKeys, ringMark } = settings;
  if (!primary || !staged) throw new Error("the server did not return its keys; is it Fernbind?");
  return {
    primary,
    staged,
    retired,
    retiredLinkKeys,
    stoppedAt: ringMark?.stoppedAt ?? 0,
    lifetime: settings.tokenLifetime,
  };
}

export function writtenRing({ primary, staged, retired, retiredLinkKeys, stoppedAt }: Ring): Written {
  return {
    primaryKey: [primary.reveal()],
    stagedKey: [staged.reveal()],
    retiredKeys: retired.map(formatRetiredKey),
    retiredLinkKeys: retiredLinkKeys.map(formatRetiredKey),
    ringMark: [formatRingMark({ fingerprint: primary.fingerprint, stoppedAt })],
  };
}

export function planRotation(rings: readonly Ring[], now: number): RotationPlan {
  // A key from before the latest emergency stop may be stolen, and must never spread to a front that is rid of it.
  const stoppedAt = Math.max(...rings.map((ring) => ring.stoppedAt));
  const latest = rings.filter((ring) => ring.stoppedAt === stoppedAt);
  const trusted = rings.filter((ring) => latest.some(({ primary }) => primary.equals(ring.primary)));
  const [first] = trusted;
  if (first === undefined) throw new Error("there is no front to rotate");

  const ahead = trusted.find((ring) => trusted.some(({ staged }) => staged.equals(ring.primary)));
  const primary = ahead?.primary ?? first.staged;
  const staged = ahead?.staged ?? new Key();
  const lifetime = Math.max(...rings.map((ring) => ring.lifetime));
  const outgoing = trusted.map((ring) => ring.primary).filter((key) => !key.equals(primary));
  const retire = (key: Key, seconds: number): RetiredKey => ({ key, until: now + (seconds + MAX_CLOCK_SKEW) * 1000 });
  const retired = merge(
    [...trusted.flatMap((ring) => ring.retired), ...outgoing.map((key) => retire(key, lifetime))],
    now,
  );
  const retiredLinkKeys = merge(
    [
      ...trusted.flatMap((ring) => ring.retiredLinkKeys),
      ...outgoing.map((key) => retire(key.linkKey(), MAX_LINK_LIFETIME)),
    ],
    now,
  );
  const promoted = { primary, staged, retired, retiredLinkKeys, stoppedAt, lifetime };

  // First every front learns every key that is or will be in use; only then does any front seal with a new one.
  const fronts = rings.map((ring, front) => ({ ring, front, isTrusted: trusted.includes(ring) }));
  fronts.sort((left, right) => Number(right.isTrusted) - Number(left.isTrusted));
  const teach = fronts.map(({ ring, front, isTrusted }) => {
    const own = isTrusted ? ring.primary : first.primary;
    if (own.equals(primary)) return { front, ring: promoted };
    return {
      front,
      ring: { ...promoted, primary: own, staged: primary, retired: retired.filter(({ key }) => !key.equals(own)) },
    };
  });
  const promote = teach.filter(({ ring }) => ring !== promoted).map(({ front }) => ({ front, ring: promoted }));
  const overtaken = fronts.filter(({ isTrusted }) => !isTrusted).map(({ front }) => front);
  return { steps: [...teach, ...promote], isResumed: ahead !== undefined, overtaken };
}

/** Each key once, with its latest end, and none that has ended. */
function merge(keys: readonly RetiredKey[], now: number): RetiredKey[] {
  const live = keys.filter(({ until }) => until > now).sort((left, right) => left.until - right.until);
  return [...new Map(live.map((each) => [each.key.fingerprint, each])).values()];
}
