import { createHash } from "node:crypto";

/** The share of the store that one user's nonces may take, so that nobody can fill it for everyone. */
const SHARE_PER_USER = 1 / 4;

/**
 * The nonces of requests whose timestamps are still good. None is forgotten early to make room, as it could then be
 * replayed: when the room is full, new requests are refused.
 */
export class Nonces {
  /** For each timestamp: digests of nonces, and the user of each. */
  private readonly bySecond = new Map<number, Map<string, string>>();
  private readonly countByUser = new Map<string, number>();
  private count = 0;
  /** Timestamps before this have been forgotten, and stay refused even if the clock is set back. */
  private floor = 0;

  constructor(private readonly room: number) {}

  /** Why the nonce can't be taken, if it can't. */
  take(userId: string, nonce: string, timestamp: number, oldestGood: number): string | undefined {
    if (oldestGood > this.floor) this.forgetBefore(oldestGood);
    if (timestamp < this.floor) return "the timestamp is stale";
    const digest = createHash("sha256").update(nonce).digest().toString("latin1", 0, 16);
    const seen = this.bySecond.get(timestamp) ?? new Map<string, string>();
    if (seen.has(digest)) return "the nonce has been used";
    const ofUser = this.countByUser.get(userId) ?? 0;
    if (this.count >= this.room || ofUser >= this.room * SHARE_PER_USER) return "too many requests; try again shortly";
    this.bySecond.set(timestamp, seen.set(digest, userId));
    this.countByUser.set(userId, ofUser + 1);
    this.count++;
    return undefined;
  }

  private forgetBefore(floor: number): void {
    this.floor = floor;
    for (const [second, seen] of this.bySecond) {
      if (second >= floor) continue;
      for (const userId of seen.values()) {
        const rest = (this.countByUser.get(userId) ?? 0) - 1;
        if (rest > 0) this.countByUser.set(userId, rest);
        else this.countByUser.delete(userId);
      }
      this.count -= seen.size;
      this.bySecond.delete(second);
    }
  }
}
