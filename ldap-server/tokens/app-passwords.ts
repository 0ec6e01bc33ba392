/** App passwords: `fbap_`, then an ID, a secret and a checksum in web-safe base64. Only a hash is stored. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { LdapError, ResultCode } from "../../protocol/result.js";
import type { Clock } from "../clock.js";
import type { Account } from "../directory/account.js";
import type { Guard, StateStore } from "../directory/directory.js";
import type { AppPasswordRecord, UserState } from "../directory/state.js";
import { appPasswordProblem, type Standing } from "./validity.js";

const MAX_APP_PASSWORDS = 50;
const PREFIX = "fbap_";
const FORM = /^fbap_[\w-]{48}$/;
const ID_LENGTH = 8;
const BODY_LENGTH = ID_LENGTH + 24;
const CHECKSUM_LENGTH = 4;
const LAST_USED_PRECISION = 5 * 60_000;

const sha256 = (data: Buffer | string): Buffer => createHash("sha256").update(data).digest();
const checksum = (body: Buffer): Buffer => sha256(body).subarray(0, CHECKSUM_LENGTH);
const bytesOf = (secret: string): Buffer => Buffer.from(secret.slice(PREFIX.length), "base64url");

/** The checksum tells a revoked app password from a real password, so a client that keeps trying locks nobody out. */
export function isAppPassword(secret: string): boolean {
  if (!FORM.test(secret)) return false;
  const bytes = bytesOf(secret);
  return checksum(bytes.subarray(0, BODY_LENGTH)).equals(bytes.subarray(BODY_LENGTH));
}

export class AppPasswords {
  private readonly beingMarked = new Set<string>();
  /** Creations run one at a time, so that the count that each one sees is true. */
  private lastCreation: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: StateStore,
    private readonly clock: Clock,
  ) {}

  create(
    { account, id: owner, state, boundAt }: Standing,
    wanted: Pick<AppPasswordRecord, "name" | "scope" | "expiresAt">,
    guard: Guard,
  ): Promise<{ record: AppPasswordRecord; password: string }> {
    // The date is taken now, while the check of the password bind is fresh, and not after the wait in the queue.
    const createdAt = Math.max(this.clock.stamp(), state.notBefore.all);
    const creation = this.lastCreation.then(async () => {
      const current = await this.store.of(owner, true);
      const live = this.live(account, current);
      // These are removed here, because pruning cannot see a password change that was made directly on the upstream.
      const outdated = current.appPasswords.filter(
        ({ passwordChangedAt }) => passwordChangedAt < account.passwordChangedAt,
      );
      for (const record of outdated) await this.store.remove(record);
      if (live.length >= MAX_APP_PASSWORDS) {
        throw new LdapError(
          ResultCode.adminLimitExceeded,
          `a user can have at most ${MAX_APP_PASSWORDS} app passwords`,
        );
      }
      if (live.some(({ name }) => name === wanted.name)) {
        throw new LdapError(ResultCode.entryAlreadyExists, "an app password with that name already exists");
      }
      const body = randomBytes(BODY_LENGTH);
      const password = PREFIX + Buffer.concat([body, checksum(body)]).toString("base64url");
      const record: AppPasswordRecord = {
        ...wanted,
        kind: "app-password",
        owner,
        id: body.toString("hex", 0, ID_LENGTH),
        hash: sha256(password).toString("hex"),
        createdAt,
        boundAt,
        passwordChangedAt: account.passwordChangedAt,
      };
      await this.store.add(record, guard);
      return { record, password };
    });
    this.lastCreation = creation.catch(() => undefined);
    return creation;
  }

  live(account: Account, state: UserState): AppPasswordRecord[] {
    const now = this.clock.now();
    const records = state.appPasswords.filter((record) => !appPasswordProblem(record, account, state, now));
    return records.sort((left, right) => left.createdAt - right.createdAt);
  }

  /** Finds the record of a secret, and notes the use if it is valid. */
  use(
    secret: string,
    account: Account,
    state: UserState,
  ): { id: string; record?: AppPasswordRecord; problem?: string } {
    const id = bytesOf(secret).toString("hex", 0, ID_LENGTH);
    const record = state.appPasswords.find((candidate) => candidate.id === id);
    if (record === undefined || !timingSafeEqual(Buffer.from(record.hash, "hex"), sha256(secret))) return { id };
    const problem = appPasswordProblem(record, account, state, this.clock.now());
    if (problem === undefined) this.markUsed(record);
    return { id, record, problem };
  }

  /** Records the use in the background, so that a bind neither waits for this write nor fails with it. */
  private markUsed(record: AppPasswordRecord): void {
    const now = this.clock.now();
    if (now - (record.lastUsedAt ?? 0) < LAST_USED_PRECISION || this.beingMarked.has(record.id)) return;
    this.beingMarked.add(record.id);
    const done = (): void => void this.beingMarked.delete(record.id);
    this.store.update({ ...record, lastUsedAt: now }).then(done, done);
  }
}
