/**
 * Records logins and account events after the client has been answered. Nothing depends on these records, so what
 * cannot be written is dropped. Each front keeps one record for each user, and never touches another front's.
 */
import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { resolve } from "node:path";
import type { Config } from "../../dse/config.js";
import { isUpstreamMode } from "../../dse/settings.js";
import { reasonOf } from "../../protocol/result.js";
import type { Clock } from "../clock.js";
import type { StateStore } from "../directory/directory.js";
import type { StateRecord, StoredEvent } from "../directory/state.js";
import { bounded, isRefusal, RETENTION } from "./bounds.js";

const INTERVAL = 2000;
const MAX_USERS_IN_BATCH = 200;
const AT_ONCE = 20;
const MAX_WAITING_USERS = 10_000;
const MAX_WAITING_EVENTS = 400;
/** Anyone can cause a refusal, so users with nothing but refusals waiting are written late, and few at a time. */
const REFUSALS = { wait: 60_000, users: 1000, usersInBatch: 5 };
/** The most records kept for one user. Fronts in containers come and go, and each leaves a record behind. */
const MAX_RECORDS = 16;

interface Waiting {
  events: StoredEvent[];
  hasOnlyRefusals: boolean;
  readonly since: number;
}

const ownerOf = (user: string): string => `history.${user}`;
const eventsIn = (records: readonly StateRecord[]): StoredEvent[] =>
  records.flatMap((record) => (record.kind === "history" ? record.events : []));

export class History {
  private readonly waiting = new Map<string, Waiting>();
  private readonly timer = setInterval(() => void this.flush(), INTERVAL).unref();
  private readonly frontId: string;
  private flushing?: Promise<void>;
  private warnedAt = -Infinity;

  constructor(
    private readonly config: Config,
    private readonly store: StateStore,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.frontId = createHash("sha256")
      .update(`${hostname()} ${resolve(config.folder)}`)
      .digest("hex")
      .slice(0, 12);
  }

  get isOn(): boolean {
    const { settings } = this.config;
    return settings.history === "auto" ? !isUpstreamMode(settings) : settings.history === "on";
  }

  note(user: string, event: StoredEvent): void {
    const known = this.waiting.get(user);
    if (!this.isOn || (!known && this.waiting.size >= (isRefusal(event) ? REFUSALS.users : MAX_WAITING_USERS))) return;
    const waiting = known ?? { events: [], hasOnlyRefusals: true, since: this.clock.now() };
    this.waiting.set(user, waiting);
    waiting.hasOnlyRefusals &&= isRefusal(event);
    if (waiting.events.push(event) > MAX_WAITING_EVENTS) waiting.events = bounded(waiting.events, this.clock.now());
  }

  /** The newest first, with those that this front has not written yet. */
  async of(user: string): Promise<StoredEvent[]> {
    await this.flushing;
    const unwritten = [...(this.waiting.get(user)?.events ?? [])];
    const stored = eventsIn((await this.store.of(ownerOf(user), true)).records);
    return bounded(
      [...new Map([...unwritten, ...stored].map((event) => [event.id, event])).values()],
      this.clock.now(),
    );
  }

  /** Writes one batch, unless one is being written. */
  flush(): Promise<void> {
    return (this.flushing ??= this.writeBatch().finally(() => (this.flushing = undefined)));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.flushing;
    await this.flush();
  }

  private async writeBatch(): Promise<void> {
    const all = [...this.waiting];
    const late = all.filter(
      ([, { hasOnlyRefusals, since }]) => hasOnlyRefusals && Math.abs(this.clock.now() - since) >= REFUSALS.wait,
    );
    const batch = [
      ...all.filter(([, { hasOnlyRefusals }]) => !hasOnlyRefusals).slice(0, MAX_USERS_IN_BATCH),
      ...late.slice(0, REFUSALS.usersInBatch),
    ];
    for (const [user] of batch) this.waiting.delete(user);
    try {
      while (batch.length > 0)
        await Promise.all(batch.splice(0, AT_ONCE).map(([user, { events }]) => this.write(user, events)));
    } catch (error) {
      if (performance.now() - this.warnedAt < 60_000) return;
      this.warnedAt = performance.now();
      this.warn(`some logins and events are missing from users' history: ${reasonOf(error)}`);
    }
  }

  private async write(user: string, added: readonly StoredEvent[]): Promise<void> {
    const [owner, id, now] = [ownerOf(user), `${user}.${this.frontId}`, this.clock.now()];
    const records = (await this.store.of(owner, true)).records.filter((record) => record.kind === "history");
    const own = records.filter((record) => record.id === id);
    const record = {
      kind: "history",
      owner,
      id,
      events: bounded([...eventsIn(own), ...added], now),
      expiresAt: now + RETENTION,
    } as const;
    await (own.length > 0 ? this.store.update(record) : this.store.add(record));
    const others = records.filter((other) => other.id !== id).sort((left, right) => right.expiresAt - left.expiresAt);
    for (const oldest of others.slice(MAX_RECORDS - 1)) await this.store.remove(oldest);
  }
}
