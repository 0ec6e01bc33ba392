/** Slows down password guessing for each login name. It knows nothing of addresses or tokens, so it can't block those. */
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { Dn } from "../../protocol/dn.js";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { foldText } from "../../protocol/schema/prepare.js";
import type { Clock } from "../clock.js";

const FREE_FAILURES = 5;
const FIRST_DELAY = 250;
const LONGEST_DELAY = 4000;
const FORGET_AFTER = 15 * 60_000;
const MAX_ACCOUNTS = 50_000;
const MAX_WAITING = 128;
/** Room for the real user to queue behind a guesser. */
const MAX_WAITING_WHEN_SLOWED = 2;

interface Failures {
  readonly count: number;
  readonly lastAt: number;
}

interface Attempts {
  running: number;
  readonly waiting: (() => void)[];
}

export interface GuessTarget {
  readonly key: string;
  readonly exists: boolean;
}

/**
 * Failures are counted by name, not by account. If a user's names shared a count, the delay would tell a guesser that
 * they belong to one real account. `uid=ann,…` counts as `ann`, and what a directory may ignore in a name is dropped.
 */
export function guessTarget(name: string, exists: boolean): GuessTarget {
  const dn = Dn.tryParse(name);
  const [naming] = dn?.rdn ?? [];
  const text = naming?.type.key === "uid" ? naming.value : (dn?.key ?? name);
  const visible = text.replace(/\s/g, " ").replace(/[\p{Cc}\p{Default_Ignorable_Code_Point}]/gu, "");
  return { key: `name ${Buffer.from(foldText(visible.toUpperCase())).toString("latin1", 0, 256)}`, exists };
}

export class Throttle {
  /** Two tables, so that a flood of made-up names can't push a real account's count out. */
  private readonly accounts = new LRUCache<string, Failures>({ max: MAX_ACCOUNTS });
  private readonly unknownNames = new LRUCache<string, Failures>({ max: MAX_ACCOUNTS / 5 });
  private readonly attempts = new Map<string, Attempts>();

  constructor(private readonly clock: Clock) {}

  /** Runs `check` when the account's turn has come. `check` calls `judge` once it knows if the password was right. */
  async attempt<Value>(
    { key, exists }: GuessTarget,
    check: (judge: (wasRight: boolean) => void) => Promise<Value>,
  ): Promise<Value> {
    const table = exists ? this.accounts : this.unknownNames;
    const failures = (): Failures => {
      const known = this.accounts.get(key) ?? this.unknownNames.get(key);
      return known && this.clock.now() - known.lastAt < FORGET_AFTER ? known : { count: 0, lastAt: 0 };
    };
    const attempts = this.attempts.get(key) ?? { running: 0, waiting: [] };
    this.attempts.set(key, attempts);

    // Only as many attempts run at once as there are free failures left, so that parallel guesses gain nothing.
    while (attempts.running >= Math.max(1, FREE_FAILURES - failures().count)) {
      if (attempts.waiting.length >= (failures().count < FREE_FAILURES ? MAX_WAITING : MAX_WAITING_WHEN_SLOWED)) {
        throw new LdapError(ResultCode.busy, "too many attempts for this account; try again shortly");
      }
      await new Promise<void>((wake) => attempts.waiting.push(wake));
      this.attempts.set(key, attempts);
    }
    attempts.running++;
    try {
      const { count, lastAt } = failures();
      const delay = count < FREE_FAILURES ? 0 : Math.min(LONGEST_DELAY, FIRST_DELAY * 2 ** (count - FREE_FAILURES));
      const remaining = Math.min(delay, lastAt + delay - this.clock.now());
      if (remaining > 0) await sleep(remaining);
      return await check((wasRight) => {
        const failed = { count: failures().count + 1, lastAt: this.clock.now() };
        const holder = this.accounts.has(key) ? this.accounts : table;
        for (const each of [this.accounts, this.unknownNames]) each.delete(key);
        if (!wasRight) holder.set(key, failed);
      });
    } finally {
      attempts.running--;
      if (attempts.running === 0 && attempts.waiting.length === 0) this.attempts.delete(key);
      for (const wake of attempts.waiting.splice(0)) wake();
    }
  }
}
