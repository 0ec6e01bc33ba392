/** The fixed limits of a connection, and its timeouts. docs/reference.md lists them with those that are settings. */
import { SETTINGS, type Settings } from "../../dse/settings.js";

const MAX_MESSAGE_BEFORE_BIND = 64 * 1024;
export const MAX_SEARCHES_IN_FLIGHT = 256;
/** How long a bind or StartTLS waits for the searches before it, and a client that has closed its side for answers. */
export const MAX_SECONDS_HELD = 3;
/** What is read ahead of a request that has to wait; beyond it, TCP holds the client back. */
export const MAX_READ_AHEAD = 64 * 1024;
export const MAX_RUN_MILLISECONDS = 2;
/** A request that is arriving at least this fast, in bytes a second, has not stalled. */
const SLOWEST_UPLOAD = 16 * 1024;
const DEFAULT_MESSAGE_SIZE = SETTINGS.maxMessageSize.read([]);

export function messageLimit(settings: Settings, isBound: boolean): number {
  const limit = settings.maxMessageSize || DEFAULT_MESSAGE_SIZE;
  return isBound ? limit : Math.min(limit, MAX_MESSAGE_BEFORE_BIND);
}

/** A connection at one moment. The counters only ever grow. */
export interface Activity {
  readonly requests: number;
  readonly drains: number;
  readonly isWorking: boolean;
  readonly isBackedUp: boolean;
  readonly partialBytes: number;
}

/** Finds timeouts by comparing one look at a connection with the last, which costs a request nothing. */
export class Watchdog {
  private lastState = "";
  private since = 0;

  /** Why the connection should end, if it should. */
  check(activity: Activity, settings: Settings, now: number): string | undefined {
    const { requests, drains, isWorking, isBackedUp, partialBytes } = activity;
    const state = `${requests} ${drains} ${isWorking} ${isBackedUp} ${partialBytes > 0}`;
    if (state !== this.lastState) [this.lastState, this.since] = [state, now];
    const elapsed = now - this.since;
    const stallTimeout = settings.stallTimeout || Infinity;
    if (isBackedUp) return elapsed >= stallTimeout ? "the client does not read its answers" : undefined;
    if (isWorking) return undefined;
    if (partialBytes > 0 && elapsed >= stallTimeout + (partialBytes / SLOWEST_UPLOAD) * 1000) {
      return "the request was left half sent";
    }
    return elapsed >= (settings.idleTimeout || Infinity) * 1000 ? "the connection was idle" : undefined;
  }
}
