import type { Channel } from "./channel.js";
import type { Endpoints } from "./endpoints.js";

/** Well under the idle timeouts of servers and firewalls. */
const MAX_IDLE_MILLISECONDS = 30_000;

/** Idle channels to the current server, for whoever needs one next. */
export class Pool {
  private readonly idle: { channel: Channel; since: number }[] = [];

  constructor(
    private readonly endpoints: Endpoints,
    private size: number,
  ) {}

  take(): Channel | undefined {
    for (let next; (next = this.idle.pop()); next.channel.close()) {
      if (!this.endpoints.isCurrent(next.channel) || performance.now() - next.since > MAX_IDLE_MILLISECONDS) continue;
      next.channel.setIdle(false);
      return next.channel;
    }
    return undefined;
  }

  /** The channel must have no request in flight. */
  give(channel: Channel): void {
    if (this.idle.length >= this.size || channel.hasAbandoned || !this.endpoints.isCurrent(channel))
      return channel.close();
    channel.setIdle(true);
    this.idle.push({ channel, since: performance.now() });
  }

  close(): void {
    this.size = 0;
    for (const { channel } of this.idle.splice(0)) channel.close();
  }
}
