/** The front's one source of time, in milliseconds since the epoch. */
export class Clock {
  private latestStamp = 0;
  private latestCut = 0;

  constructor(readonly now: () => number = Date.now) {}

  /** The time of a login: never before a cut that came earlier, even within one millisecond. */
  stamp(): number {
    const now = this.now();
    // A cut far ahead means that the system clock was set back, which must not date everyone's tokens forward.
    const stamp = this.latestCut > now && this.latestCut < now + 1000 ? this.latestCut : now;
    this.latestStamp = Math.max(this.latestStamp, stamp);
    return stamp;
  }

  /** The time of a revocation: after every stamp so far. */
  cut(): number {
    this.latestCut = Math.max(this.now(), this.latestStamp) + 1;
    return this.latestCut;
  }
}
