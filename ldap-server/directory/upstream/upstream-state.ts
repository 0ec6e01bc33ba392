/** State records as entries on the upstream, which replicates them like any others. */
import { findPage, pagedResultsControl } from "../../../protocol/controls.js";
import type { Dn } from "../../../protocol/dn.js";
import { attribute, type Entry, entryOf, textOf } from "../../../protocol/entry.js";
import { anyOf, equal } from "../../../protocol/filter.js";
import { type AnsweredRequest, searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import type { Guard, StateStore } from "../directory.js";
import * as state from "../state.js";
import type { StateRecord, UserState } from "../state.js";
import { OwnRevocations } from "./own-revocations.js";
import { Recent } from "./recent.js";
import type { ServiceAccount } from "./service-account.js";

/**
 * Where access is denied, a search succeeds and finds nothing, which looks just like "nothing is revoked". So every
 * read asks for this entry too, and counts only if it comes back.
 */
const MARKER = "readable";
const PAGE_SIZE = 200;

export class UpstreamState implements StateStore {
  private readonly recent = new Recent((owner) => this.read(owner));
  private readonly own: OwnRevocations;

  constructor(
    private readonly service: ServiceAccount,
    private readonly base: Dn,
    private readonly confirm: (guard: Guard) => Promise<void>,
  ) {
    this.own = new OwnRevocations(service, (record) => this.insert(record));
  }

  of(owner: string, fresh?: boolean): Promise<UserState> {
    return this.recent.get(owner, fresh);
  }

  expect(owner: string): void {
    // Recent handles a failure, and whoever then asks gets one of their own.
    void this.recent.get(owner);
  }

  async add(record: StateRecord, guard?: Guard): Promise<boolean> {
    if (guard) await this.confirm(guard);
    const isRevocation = record.kind === "cutoff" || record.kind === "revoked";
    return this.changing(record, isRevocation ? this.own.keep(record) : this.insert(record));
  }

  async update(record: StateRecord): Promise<void> {
    const changes = [{ operation: "replace", ...attribute("description", state.recordText(record)) } as const];
    await this.changing(
      record,
      this.write({ type: "modify", dn: this.dnOf(record), changes }, ResultCode.noSuchObject),
    );
  }

  async remove(record: StateRecord, guard?: Guard): Promise<void> {
    if (guard) await this.confirm(guard);
    this.own.forget(record);
    await this.changing(record, this.write({ type: "delete", dn: this.dnOf(record) }, ResultCode.noSuchObject));
  }

  /** Throws at the end if a limit cut the list short. */
  async *all(): AsyncGenerator<StateRecord> {
    const channel = await this.service.connect();
    const request = searchRequest(this.base.text, { scope: "one", attributes: ["description"] });
    try {
      for (let cookie: Buffer | undefined = Buffer.alloc(0); cookie;) {
        const { entries, result } = await channel.search(request, [pagedResultsControl({ size: PAGE_SIZE, cookie })]);
        yield* entries.flatMap((entry) => state.tryReadRecord(entry) ?? []);
        if (result.code !== ResultCode.success) {
          throw state.stateUnavailable(`the service account's listing of ${this.base.text} got ${result.code}`);
        }
        const next = findPage(result.controls)?.cookie;
        cookie = next?.length ? next : undefined;
      }
    } finally {
      channel.close();
    }
  }

  close(): void {
    this.own.close();
  }

  private async read(owner: string, mayMark = true): Promise<UserState> {
    const filter = anyOf(state.ownerFilter(owner), equal("cn", MARKER));
    const request = searchRequest(this.base.text, { scope: "one", filter, attributes: ["description"] });
    const entries = await this.service.lookUp(request, ResultCode.noSuchObject);
    const isMarker = (entry: Entry): boolean => textOf(entry, "description") === MARKER;
    if (entries.some(isMarker)) {
      const stored = entries.filter((entry) => !isMarker(entry)).map(state.readRecord);
      return state.foldState([
        ...stored,
        ...this.own.of(owner).filter(({ id }) => !stored.some((one) => one.id === id)),
      ]);
    }
    if (!mayMark) throw state.stateUnavailable(`the service account cannot read the entries under ${this.base.text}`);
    const values = { objectClass: ["top", "applicationProcess"], cn: MARKER, description: MARKER };
    await this.write(
      { type: "add", ...entryOf(this.base.child("cn", MARKER).text, values) },
      ResultCode.entryAlreadyExists,
    );
    return this.read(owner, false);
  }

  private insert(record: StateRecord): Promise<boolean> {
    return this.write({ type: "add", ...state.recordEntry(record, this.base) }, ResultCode.entryAlreadyExists);
  }

  /** False if the result is the tolerated one. */
  private async write(request: AnsweredRequest, tolerated: number): Promise<boolean> {
    const { code } = await this.service.write(request);
    if (code === ResultCode.success || code === tolerated) return code === ResultCode.success;
    throw state.stateUnavailable(`the service account's ${request.type} under ${this.base.text} got ${code}`);
  }

  private changing<Value>({ owner }: StateRecord, change: Promise<Value>): Promise<Value> {
    return change.finally(() => this.recent.forget(owner));
  }

  private dnOf(record: StateRecord): string {
    return state.recordDn(record, this.base).text;
  }
}
