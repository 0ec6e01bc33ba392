/** State records as entries on the upstream, which replicates them like any others. */
import { setTimeout as sleep } from "node:timers/promises";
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
/** What 389-DS may answer when writes collide. The write has then not been made. */
const COLLISIONS: readonly number[] = [ResultCode.operationsError, ResultCode.busy];
const RETRIES = 3;
const pause = (): Promise<void> => sleep(10 + Math.random() * 40);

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
    const request = searchRequest(this.base.text, { scope: "one", attributes: ["description"] });
    for await (const entry of this.service.paged(request)) yield* [state.tryReadRecord(entry) ?? []].flat();
  }

  close(): void {
    this.own.close();
  }

  private async read(owner: string, retries = RETRIES): Promise<UserState> {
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
    if (retries === 0)
      throw state.stateUnavailable(`the service account cannot read the entries under ${this.base.text}`);
    const values = { objectClass: ["top", "applicationProcess"], cn: MARKER, description: MARKER };
    const marker = entryOf(this.base.child("cn", MARKER).text, values);
    // Another front's add can be under way, and not visible yet.
    if (!(await this.write({ type: "add", ...marker }, ResultCode.entryAlreadyExists))) await pause();
    return this.read(owner, retries - 1);
  }

  private insert(record: StateRecord): Promise<boolean> {
    return this.write({ type: "add", ...state.recordEntry(record, this.base) }, ResultCode.entryAlreadyExists);
  }

  /** False if the result is the tolerated one. */
  private async write(request: AnsweredRequest, tolerated: number): Promise<boolean> {
    let { code } = await this.service.write(request);
    for (let retry = 0; retry < RETRIES && COLLISIONS.includes(code); retry++) {
      await pause();
      ({ code } = await this.service.write(request));
    }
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
