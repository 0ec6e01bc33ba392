/**
 * The revocations that this front has made lately. They apply on this front even if the upstream refused them, or died
 * before it replicated them. They are written to whichever server is in use until it has them; adding one twice is
 * harmless.
 */
import type { StateRecord } from "../state.js";
import type { ServiceAccount } from "./service-account.js";

interface Kept {
  readonly record: StateRecord;
  /** The server that has it, and since when. */
  written?: { url: string; at: number };
}

/** Replication that is further behind than this is an outage of its own. */
const KEEP_MILLISECONDS = 60_000;
const RETRY_MILLISECONDS = 250;
const MAX_USERS = 20_000;
const MAX_PER_USER = 500;

export class OwnRevocations {
  private readonly byOwner = new Map<string, Kept[]>();
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  constructor(
    private readonly service: ServiceAccount,
    private readonly insert: (record: StateRecord) => Promise<boolean>,
  ) {}

  of(owner: string): StateRecord[] {
    return this.byOwner.get(owner)?.map(({ record }) => record) ?? [];
  }

  /** Makes the first attempt to write, and rejects if that fails. */
  async keep(record: StateRecord): Promise<boolean> {
    const kept: Kept = { record };
    const [oldest = ""] = this.byOwner.keys();
    if (this.byOwner.size >= MAX_USERS) this.byOwner.delete(oldest);
    this.byOwner.set(record.owner, [...(this.byOwner.get(record.owner) ?? []), kept].slice(-MAX_PER_USER));
    return this.write(kept).finally(() => this.schedule());
  }

  forget({ owner, id }: StateRecord): void {
    const rest = this.byOwner.get(owner)?.filter(({ record }) => record.id !== id) ?? [];
    if (rest.length > 0) this.byOwner.set(owner, rest);
    else this.byOwner.delete(owner);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private async write(kept: Kept): Promise<boolean> {
    const { url } = await this.service.channel();
    const isNew = await this.insert(kept.record);
    kept.written = { url, at: performance.now() };
    return isNew;
  }

  private schedule(): void {
    if (this.isClosed || this.byOwner.size === 0) return;
    const next = (): void => {
      this.timer = undefined;
      this.schedule();
    };
    this.timer ??= setTimeout(() => void this.catchUp().then(next, next), RETRY_MILLISECONDS).unref();
  }

  private async catchUp(): Promise<void> {
    const { url } = await this.service.channel();
    for (const kept of [...this.byOwner.values()].flat()) {
      if (this.isClosed) return;
      if (kept.written?.url !== url) await this.write(kept);
      else if (performance.now() - kept.written.at > KEEP_MILLISECONDS) this.forget(kept.record);
    }
  }
}
