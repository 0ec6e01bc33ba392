import { LdapError, ResultCode } from "../../protocol/result.js";

const MAX_OWN_WAITING = 8;

/**
 * Runs the writes that decide who can log in to one account one after another. An upstream has no transaction for
 * the front to look in, and without this a write that was checked before a reset or lock could land after it.
 */
export class Turns {
  private readonly queues = new Map<string, { last: Promise<unknown>; length: number }>();

  /** Few of the account's own writes may wait, so that a thief with many connections cannot hold up an admin's. */
  async take<Value>(key: string, isOwn: boolean, work: () => Promise<Value>): Promise<Value> {
    const queue = this.queues.get(key) ?? { last: Promise.resolve(), length: 0 };
    if (isOwn && queue.length >= MAX_OWN_WAITING) {
      throw new LdapError(ResultCode.busy, "this account is being changed; try again shortly");
    }
    this.queues.set(key, queue);
    queue.length++;
    const turn = queue.last.then(work);
    queue.last = turn.catch(() => undefined);
    try {
      return await turn;
    } finally {
      if (--queue.length === 0) this.queues.delete(key);
    }
  }
}
