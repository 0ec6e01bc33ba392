import { MAX_CLOCK_SKEW } from "../dse/settings.js";

const SKEW = MAX_CLOCK_SKEW * 1000;
const DISTRUST_AFTER_JUMP = 86_400_000;

/** The front's one source of time, in milliseconds since the epoch. The system's clock may jump either way. */
export class Clock {
  private latestStamp = 0;
  private latestCut = 0;
  private lead: number;
  private jumpedAt = -Infinity;

  constructor(
    readonly now: () => number = Date.now,
    private readonly uptime: () => number = () => performance.now(),
  ) {
    this.lead = now() - uptime();
  }

  /** The time of a login: never before a cut that came earlier, even within one millisecond. */
  stamp(): number {
    const now = this.now();
    // A cut far ahead means that the system clock was set back, which must not date everyone's tokens forward.
    const stamp = this.latestCut > now && this.latestCut < now + 1000 ? this.latestCut : now;
    this.latestStamp = Math.max(this.latestStampNear(now), stamp);
    return stamp;
  }

  /** The time of a revocation: after every stamp so far. */
  cut(): number {
    const now = this.now();
    this.latestCut = Math.max(now, this.latestStampNear(now)) + 1;
    return this.latestCut;
  }

  /** False for a day after a jump forward. If that is undone, what looked expired meanwhile matters again. */
  isSteady(): boolean {
    const lead = this.now() - this.uptime();
    if (lead > this.lead + SKEW) this.jumpedAt = this.uptime();
    this.lead = lead;
    return this.uptime() - this.jumpedAt > DISTRUST_AFTER_JUMP;
  }

  private latestStampNear(now: number): number {
    return this.latestStamp > now + SKEW ? 0 : this.latestStamp;
  }
}
