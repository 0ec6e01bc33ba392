/** State records as entries on the upstream, which replicates them like any others. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Dn } from "../../../protocol/dn.js";
import { attribute, type Entry, entryOf, textOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { anyOf, equal } from "../../../protocol/filter.js";
import { type AnsweredRequest, type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { ResultCode } from "../../../protocol/result.js";
import type { Guard, StateStore } from "../directory.js";
import * as state from "../state.js";
import type { StateRecord, UserState } from "../state.js";
import { OwnRevocations } from "./own-revocations.js";
import { Recent } from "./recent.js";
import { CutShort, type ServiceAccount } from "./service-account.js";

/**
 * Where access is denied, a search succeeds and finds nothing, which looks just like "nothing is revoked". So every
 * read asks for this entry too, and counts only if it comes back.
 */
const MARKER = "readable";
const isMarker = (entry: Entry): boolean => textOf(entry, "description") === MARKER;
/** What 389-DS may answer when writes collide. The write has then not been made. */
const COLLISIONS: readonly number[] = [ResultCode.operationsError, ResultCode.busy];
const RETRIES = 3;
const BATCH = 25;
/** Every character that an owner's name can contain. */
const OWNER_LETTERS = "0123456789abcdefghijklmnopqrstuvwxyz.-_";
const MAX_PREFIX = 12;
const pause = (): Promise<void> => sleep(10 + Math.random() * 40);

export class UpstreamState implements StateStore {
  private readonly recent = new Recent((owner) => (this.service.isBusy ? this.readLater(owner) : this.read(owner)));
  private batch?: { owners: string[]; answer: Promise<Map<string, UserState> | undefined> };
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
    // `Recent` catches a failure and forgets it, so whoever asks later makes a new attempt.
    void this.recent.get(owner);
  }

  async add(record: StateRecord, guard?: Guard): Promise<boolean> {
    if (guard) await this.confirm(guard);
    const isRevocation = record.kind === "cutoff" || record.kind === "revoked";
    return this.changing(record, isRevocation ? this.own.keep(record) : this.insert(record));
  }

  async update(record: StateRecord, guard?: Guard): Promise<void> {
    if (guard) await this.confirm(guard);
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

  async *all(): AsyncGenerator<StateRecord> {
    const seen = new Set<string>();
    for await (const entry of this.ownedBy("")) {
      const record = seen.has(entry.dn) ? undefined : state.tryReadRecord(entry);
      seen.add(entry.dn);
      if (record) yield record;
    }
  }

  close(): void {
    this.own.close();
  }

  /**
   * Yields the entries whose owner starts with `prefix`, some of them twice. If a server limit cuts the search short,
   * it is split into one search for each next letter.
   */
  private async *ownedBy(prefix: string): AsyncGenerator<Entry> {
    const options = {
      scope: "one",
      filter: parseFilter(`(cn=owner.${prefix}*)`),
      attributes: ["description"],
    } as const;
    const request = searchRequest(this.base.text, options);
    try {
      yield* prefix ? await this.service.lookUp(request) : this.service.paged(request);
    } catch (error) {
      if (!(error instanceof CutShort) || prefix.length >= MAX_PREFIX) throw error;
      if (prefix) yield* await this.service.lookUp({ ...request, filter: state.ownerFilter(prefix) });
      for (const letter of OWNER_LETTERS) yield* this.ownedBy(prefix + letter);
    }
  }

  /** Under load, the owners that are asked for within a millisecond share one search. */
  private async readLater(owner: string): Promise<UserState> {
    if (this.batch === undefined || this.batch.owners.length >= BATCH) {
      const owners: string[] = [];
      const answer = sleep(1).then(() => {
        if (this.batch?.owners === owners) this.batch = undefined;
        return this.readMany(owners);
      });
      this.batch = { owners, answer };
    }
    this.batch.owners.push(owner);
    return (await this.batch.answer)?.get(owner) ?? this.read(owner);
  }

  /** Gives undefined if anything is amiss. Each owner is then read alone, so a damaged record stops only its owner. */
  private async readMany(owners: readonly string[]): Promise<Map<string, UserState> | undefined> {
    const { entries, references, result } = await this.service.search(this.requestFor(owners));
    const records = entries.filter((entry) => !isMarker(entry)).map(state.tryReadRecord);
    const isWhole = result.code === ResultCode.success && references.length === 0 && entries.some(isMarker);
    if (!isWhole || records.some((record) => !record || !owners.includes(record.owner))) return undefined;
    return new Map(
      owners.map((owner) => [
        owner,
        this.fold(
          owner,
          records.flatMap((record) => (record?.owner === owner ? record : [])),
        ),
      ]),
    );
  }

  private requestFor(owners: readonly string[]): SearchRequest {
    const filter = anyOf(...owners.map(state.ownerFilter), equal("cn", MARKER));
    return searchRequest(this.base.text, { scope: "one", filter, attributes: ["description"] });
  }

  private fold(owner: string, stored: readonly StateRecord[]): UserState {
    return state.foldState([...stored, ...this.own.of(owner).filter(({ id }) => !stored.some((one) => one.id === id))]);
  }

  private async read(owner: string, retries = RETRIES): Promise<UserState> {
    const entries = await this.service.lookUp(this.requestFor([owner]), ResultCode.noSuchObject);
    if (entries.some(isMarker))
      return this.fold(owner, entries.filter((entry) => !isMarker(entry)).map(state.readRecord));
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
