/** What is kept of a user's events. Each sort has its own room, so that no flood of one pushes another out. */
import type { StoredEvent } from "../directory/state.js";

export const RETENTION = 30 * 86_400_000;
const ROOM = { logins: 100, appLogins: 50, refusals: 20, wrongCodes: 10, changes: 50 };
/** Refusals from one address within this many milliseconds are one event. */
const REFUSAL_SPAN = 3_600_000;

export const isRefusal = ({ type }: Pick<StoredEvent, "type">): boolean =>
  type === "refused-login" || type === "refused-code";

function sortOf({ type }: StoredEvent): keyof typeof ROOM {
  if (type === "login") return "logins";
  if (type === "app-login") return "appLogins";
  return type === "refused-login" ? "refusals" : type === "refused-code" ? "wrongCodes" : "changes";
}

/** The newest first. Where logins do not fit, those that have expired go before any that may be live. */
export function bounded(events: readonly StoredEvent[], now: number): StoredEvent[] {
  const newest = events.filter(({ at }) => at > now - RETENTION).sort((left, right) => right.at - left.at);
  const merged: StoredEvent[] = [];
  for (const event of newest) {
    const twin =
      isRefusal(event) &&
      merged.find(
        ({ type, address, at }) => type === event.type && address === event.address && at - event.at < REFUSAL_SPAN,
      );
    if (twin) twin.count = (twin.count ?? 1) + (event.count ?? 1);
    else merged.push({ ...event });
  }
  const isOver = ({ token }: StoredEvent): number => Number(token !== undefined && token.expiresAt <= now);
  const room = { ...ROOM };
  const kept = new Set(
    merged.toSorted((left, right) => isOver(left) - isOver(right)).filter((event) => room[sortOf(event)]-- > 0),
  );
  return merged.filter((event) => kept.has(event));
}
