/** Ends tokens, and removes the records that can no longer matter. */
import { MAX_CLOCK_SKEW, MAX_TOKEN_LIFETIME } from "../../dse/settings.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/directory.js";
import { cutoffRecord, foldState, type StateRecord, type StateStore, type UserState } from "../directory/state.js";
import type { Claims } from "./claims.js";

/** With 50 app passwords, this keeps one user's records under OpenLDAP's default size limit of 500. */
export const MAX_REVOKED_PER_USER = 400;
const SKEW = MAX_CLOCK_SKEW * 1000;
/** Long enough for any token that a cutoff covers, whatever the TTL is raised to. */
const CUTOFF_RETENTION = MAX_TOKEN_LIFETIME * 1000 + SKEW;

export class Revocations {
  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
  ) {}

  async revokeToken(owner: string, { tokenId, issuedAt, expiresAt }: Claims): Promise<void> {
    await this.store.add({ kind: "revoked", owner, id: tokenId, issuedAt, expiresAt });
    const revoked = (await this.store.of(owner)).records.filter((record) => record.kind === "revoked");
    if (revoked.length <= MAX_REVOKED_PER_USER) return;
    // One cutoff stands in for the older half, at the price of this user's other tokens that are as old.
    const times = revoked.map((record) => record.issuedAt).sort((left, right) => left - right);
    await this.store.add(cutoffRecord(owner, "tokens", (times[MAX_REVOKED_PER_USER / 2] ?? issuedAt) + 1));
    await this.pruneUser(owner);
  }

  /** Ends every token and app password of one user. */
  async revokeAll(owner: string): Promise<void> {
    // After any earlier cutoff too: a token is dated no earlier than the last one, which another front may have made.
    const previous = await this.store.of(owner, true).then(
      (state) => state.notBefore.tokens,
      () => 0,
    );
    await this.store.add(cutoffRecord(owner, "all", Math.max(this.clock.cut(), previous + 1)));
    await this.pruneUser(owner);
  }

  /**
   * A genuine credential was refused for something that may have been done behind the front's back. Recording it
   * keeps an unlock, or a password that is deleted later, from bringing the credential back.
   */
  async noteEnded(
    owner: string,
    account: Account,
    state: UserState,
    credential: { issuedAt: number; passwordChangedAt?: number },
  ): Promise<void> {
    const { issuedAt, passwordChangedAt = Infinity } = credential;
    if (issuedAt < state.notBefore.all || issuedAt > this.clock.now()) return;
    if (account.isLocked) await this.revokeAll(owner);
    else if (account.passwordChangedAt > passwordChangedAt)
      await this.store.add(cutoffRecord(owner, "all", issuedAt + 1));
  }

  async prune(): Promise<void> {
    const byOwner = new Map<string, StateRecord[]>();
    for await (const record of this.store.all()) {
      const records = byOwner.get(record.owner) ?? [];
      byOwner.set(record.owner, records);
      records.push(record);
    }
    for (const [owner, records] of byOwner) {
      // The listing is no snapshot, so each user's records are read again before any is removed.
      if (obsoleteRecords(records, this.clock.now()).length > 0) await this.pruneUser(owner);
    }
  }

  /** A failure only leaves records that do no harm, for the next round. */
  async pruneUser(owner: string): Promise<void> {
    try {
      const { records } = await this.store.of(owner, true);
      for (const record of obsoleteRecords(records, this.clock.now())) await this.store.remove(record);
    } catch {
      return;
    }
  }
}

/** In the order in which they are safe to remove: a cutoff goes after the app passwords that it ended. */
function obsoleteRecords(records: readonly StateRecord[], now: number): StateRecord[] {
  const { notBefore } = foldState(records);
  const obsolete = records.filter((record) => {
    if (record.kind === "cutoff") {
      return record.notBefore < notBefore[record.ends] || now >= record.notBefore + CUTOFF_RETENTION;
    }
    if (now >= (record.expiresAt ?? Infinity) + SKEW) return true;
    if (record.kind === "app-password") return record.createdAt < notBefore.all || record.boundAt < notBefore.password;
    return record.kind === "revoked" && record.issuedAt < notBefore.tokens;
  });
  return obsolete.sort((left, right) => Number(left.kind === "cutoff") - Number(right.kind === "cutoff"));
}
