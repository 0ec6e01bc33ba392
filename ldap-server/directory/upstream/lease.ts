import type { Channel } from "../../../transport/channel.js";
import type { Pool } from "../../../transport/pool.js";

/**
 * An upstream connection in the hands of one client. Nobody else's answers travel on it, so pausing it for a slow
 * reader stalls only that reader.
 */
export class Lease {
  /** The upstream holds something for this client on it, such as a paged search, so it is never passed on. */
  isPinned = false;
  isOver = false;
  private users = 0;
  private isReleased = false;

  /** With a pool, the channel goes back there as soon as no request is using it. */
  constructor(
    private readonly channel: Promise<Channel>,
    private readonly pool?: Pool,
  ) {}

  async use<Value>(work: (channel: Channel) => Promise<Value>): Promise<Value> {
    this.users++;
    let channel: Channel | undefined;
    try {
      channel = await this.channel;
      return await work(channel);
    } finally {
      this.users--;
      if (!channel?.isOpen) this.isOver = true;
      else if (this.users === 0) this.settle(channel);
    }
  }

  /** A write that is under way is waited for, because its outcome decides whether tokens end. */
  release(): void {
    this.isReleased = true;
    if (this.users > 0 || this.isOver) return;
    this.channel.then(
      (channel) => this.settle(channel),
      () => undefined,
    );
  }

  private settle(channel: Channel): void {
    const returnTo = this.isPinned ? undefined : this.pool;
    if (returnTo === undefined && !this.isReleased) return;
    this.isOver = true;
    if (returnTo) returnTo.give(channel);
    else channel.close();
  }
}
