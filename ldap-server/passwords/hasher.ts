/** Runs password hashing off the event loop, through a bounded queue. */
import { availableParallelism } from "node:os";
import { LdapError, ResultCode } from "../../protocol/result.js";
import { hashPassword, isCurrentHash, isStandIn, verifyPassword } from "./schemes.js";

export const MAX_PASSWORD_BYTES = 1024;
/** Limited, because a wrong guess is hashed once for each password that the entry has. */
export const MAX_PASSWORDS_PER_ENTRY = 8;
const MAX_WAITING = 128;
/** At most one hash runs per core, and one of libuv's threads stays free for the database. Token binds need none. */
const CONCURRENCY = Math.max(1, Math.min((Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1, availableParallelism()));

export class Hasher {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  hash(password: Buffer): Promise<string> {
    return this.inTurn(() => hashPassword(password));
  }

  /**
   * Returns the hash that matched. A miss always costs an argon2id run, so timing doesn't tell who exists. Each hash
   * joins the queue separately, so an entry with many holds up nobody. `goesFirst` skips to the head of the queue.
   */
  async verify(password: Buffer, hashes: readonly string[], goesFirst = false): Promise<string | undefined> {
    const needsStandIn = !hashes.some(isCurrentHash);
    for (const [index, hash] of (hashes.length > 0 ? hashes : [""]).entries()) {
      const check = async (): Promise<boolean> => {
        const matches = await verifyPassword(password, hash);
        if (!matches && needsStandIn && index === 0) await hashPassword(password);
        return matches;
      };
      if (await this.inTurn(check, goesFirst)) return hash;
    }
    return undefined;
  }

  private async inTurn<Value>(work: () => Promise<Value>, goesFirst = false): Promise<Value> {
    if (this.running < CONCURRENCY) this.running++;
    else if (goesFirst) await new Promise<void>((start) => this.waiting.unshift(start));
    else if (this.waiting.length < MAX_WAITING) await new Promise<void>((start) => this.waiting.push(start));
    else throw new LdapError(ResultCode.busy, "too many passwords are being checked; try again shortly");
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

export function checkNewPassword(password: Buffer, minimumLength: number): void {
  if (password.length > MAX_PASSWORD_BYTES) {
    throw new LdapError(ResultCode.constraintViolation, `a password can be at most ${MAX_PASSWORD_BYTES} bytes long`);
  }
  if ([...password.toString()].length < minimumLength) {
    throw new LdapError(ResultCode.constraintViolation, `a password must be at least ${minimumLength} characters long`);
  }
  if (isStandIn(password.toString())) {
    throw new LdapError(
      ResultCode.constraintViolation,
      "that looks like a hash or a placeholder, so it cannot be a password",
    );
  }
}
