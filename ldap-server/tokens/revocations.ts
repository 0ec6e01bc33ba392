/** Ends tokens, and removes the records that can no longer matter. */
import { MAX_CLOCK_SKEW, MAX_LINK_LIFETIME } from "../../dse/settings.js";
import type { Clock } from "../clock.js";
import { type Account, hasEnded } from "../directory/account.js";
import type { Guard, StateStore } from "../directory/directory.js";
import {
  cutoffRecord,
  foldState,
  NO_STATE,
  type StateRecord,
  sweepingCutoff,
  type UserState,
} from "../directory/state.js";
import type { Claims } from "./claims.js";

/** With 50 app passwords, this keeps one user's records under OpenLDAP's default size limit of 500. */
export const MAX_REVOKED_PER_USER = 400;
const SKEW = MAX_CLOCK_SKEW * 1000;
/** A cutoff is kept until every link that it ends has expired. No token lasts longer, however high the TTL is. */
const CUTOFF_RETENTION = MAX_LINK_LIFETIME * 1000 + SKEW;

export class Revocations {
  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
  ) {}

  async revokeToken(owner: string, { tokenId, orderedAt: issuedAt, expiresAt }: Claims, guard?: Guard): Promise<void> {
    await this.store.add({ kind: "revoked", owner, id: tokenId, issuedAt, expiresAt }, guard);
    const revoked = (await this.store.of(owner)).records.filter((record) => record.kind === "revoked");
    if (revoked.length <= MAX_REVOKED_PER_USER) return;
    // One cutoff replaces the older half of the records. It also ends this user's other tokens of that age.
    const times = revoked.map((record) => record.issuedAt).sort((left, right) => left - right);
    await this.store.add(cutoffRecord(owner, "tokens", (times[MAX_REVOKED_PER_USER / 2] ?? issuedAt) + 1));
    await this.pruneUser(owner);
  }

  /** Ends every token, app password and link of one user. The cutoff is dated later than `after`, if that is given. */
  async revokeAll(owner: string, { guard, after = 0 }: { guard?: Guard; after?: number } = {}): Promise<void> {
    const state = await this.store.of(owner, true).catch(() => NO_STATE);
    const cutoff = sweepingCutoff(owner, "all", state, this.clock);
    await this.store.add({ ...cutoff, notBefore: Math.max(cutoff.notBefore, after + 1) }, guard);
    await this.pruneUser(owner);
  }

  /** Removes everyone's app passwords, and says how many there were. */
  async removeAllAppPasswords(): Promise<number> {
    const records: StateRecord[] = [];
    for await (const record of this.store.all()) if (record.kind === "app-password") records.push(record);
    for (const record of records) await this.store.remove(record);
    return records.length;
  }

  /**
   * Records a cutoff when a genuine credential is refused for a lock or a password change, which may have been made
   * directly on an upstream. Otherwise unlocking the account, or deleting its password, would revive the credential.
   */
  async noteEnded(
    owner: string,
    account: Account,
    state: UserState,
    credential: { orderedAt: number; passwordChangedAt?: number },
  ): Promise<void> {
    const { orderedAt, passwordChangedAt = Infinity } = credential;
    if (orderedAt < state.notBefore.all) return;
    if (hasEnded(account, this.clock.now())) await this.revokeAll(owner, { after: orderedAt });
    else if (account.passwordChangedAt > passwordChangedAt && orderedAt <= this.clock.now())
      await this.store.add(cutoffRecord(owner, "all", orderedAt + 1));
  }

  async prune(): Promise<void> {
    const byOwner = new Map<string, StateRecord[]>();
    const failures: unknown[] = [];
    try {
      for await (const record of this.store.all()) {
        // Live history records are skipped, because they are large and no other record depends on them.
        if (record.kind === "history" && record.expiresAt > this.clock.now()) continue;
        const records = byOwner.get(record.owner) ?? [];
        byOwner.set(record.owner, records);
        records.push(record);
      }
    } finally {
      // This runs even if a limit cut the listing short, so that each round of pruning gets further.
      for (const [owner, records] of byOwner) {
        // The listing is no snapshot, so each user's records are read again before any is removed.
        if (obsoleteRecords(records, this.clock.now()).length > 0)
          await this.removeObsolete(owner).catch((error: unknown) => failures.push(error));
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  /** A failure only leaves records that do no harm, and the next round of `prune` reports it. */
  pruneUser(owner: string): Promise<void> {
    return this.removeObsolete(owner).catch(() => undefined);
  }

  private async removeObsolete(owner: string): Promise<void> {
    const { records } = await this.store.of(owner, true);
    for (const record of obsoleteRecords(records, this.clock.now())) await this.store.remove(record);
  }
}

/**
 * Lists the records that no longer matter. Cutoffs come last, because removing one before the app passwords that it
 * ended would revive them.
 */
function obsoleteRecords(records: readonly StateRecord[], now: number): StateRecord[] {
  const { notBefore, sweep } = foldState(records);
  const obsolete = records.filter((record) => {
    if (record.kind === "cutoff") {
      const isSuperseded = record.notBefore < notBefore[record.ends] && record !== sweep;
      return isSuperseded || now >= record.notBefore + CUTOFF_RETENTION;
    }
    if ("expiresAt" in record && now >= (record.expiresAt ?? Infinity) + SKEW) return true;
    if (record.kind === "app-password") return record.createdAt < notBefore.all || record.boundAt < notBefore.password;
    return record.kind === "revoked" && record.issuedAt < notBefore.tokens;
  });
  return obsolete.sort((left, right) => Number(left.kind === "cutoff") - Number(right.kind === "cutoff"));
}
