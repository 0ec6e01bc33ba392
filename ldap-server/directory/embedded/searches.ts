/** One connection's searches: streamed, paged, and sliced so that a long one holds up nobody else. */
import { randomBytes } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { findPage, pagedResultsControl } from "../../../protocol/controls.js";
import { type Dn, parentKey } from "../../../protocol/dn.js";
import { PAUSED } from "../../../protocol/match-work.js";
import { compileFilter } from "../../../protocol/matching.js";
import type { Scope, SearchRequest } from "../../../protocol/requests.js";
import { LdapError, type Result, ResultCode, SUCCESS } from "../../../protocol/result.js";
import { Selection } from "../../../protocol/selection.js";
import type { Exchange } from "../directory.js";
import { candidateIds, type Index } from "./indexes.js";
import { membersBelow } from "./nesting.js";
import type { StoredEntry } from "./stored-entry.js";
import { EntryView, type Surroundings } from "./view.js";

export interface SearchRights {
  isVisible(entry: StoredEntry): boolean;
  /** Asked only when a limit is reached. */
  isUnlimited(): boolean;
  /** Infinity for no limit. */
  readonly sizeLimit: number;
  readonly timeLimit: number;
}

interface Position {
  /** The encoded request, which every page must repeat. */
  readonly request: Buffer;
  readonly ids: Iterator<number, void>;
  /** The match that showed that there is another page. */
  ahead?: number;
  sent: number;
}

const MAX_PAGED_SEARCHES = 8;
const SLICE_MILLISECONDS = 2;
const NO_COOKIE = Buffer.alloc(0);

export class Searches {
  private paused?: Map<string, Position>;
  private sliceEnd = 0;
  private last?: Promise<unknown>;

  constructor(private readonly surroundings: Surroundings) {}

  reset(): void {
    this.paused = undefined;
  }

  /** Searches take turns, so that a client with many gets no more processor or memory than a client with one. */
  inTurn(exchange: Exchange, search: () => Result | Promise<Result>): Promise<Result> {
    const earlier = this.last;
    const turn = (async () => {
      if (earlier === undefined) {
        this.sliceEnd = performance.now() + SLICE_MILLISECONDS;
      } else {
        await earlier.then(() => exchange.drained());
        if (performance.now() >= this.sliceEnd) await this.letOthersRun();
      }
      return exchange.cancelled ? SUCCESS : search();
    })();
    const leave = (): void => {
      if (this.last === settled) this.last = undefined;
    };
    const settled = (this.last = turn.then(leave, leave));
    return turn;
  }

  async run(base: EntryView, request: SearchRequest, rights: SearchRights, exchange: Exchange): Promise<Result> {
    const page = findPage(exchange.controls);
    if (page && page.size < 0) throw new LdapError(ResultCode.protocolError, "the page size is negative");
    const position = page?.cookie.length
      ? this.resume(page.cookie, exchange.operation)
      : { request: exchange.operation, ids: this.candidates(base.entry, request), sent: 0 };
    const finish = (code: number, cookie: Buffer = NO_COOKIE): Result => {
      if (page) return { code, controls: [pagedResultsControl({ size: 0, cookie })] };
      return code === ResultCode.success ? SUCCESS : { code };
    };
    if (page?.size === 0) return finish(ResultCode.success);

    const matches = compileFilter(request.filter);
    const selection = new Selection(request);
    const [sentBefore, startedAt] = [position.sent, this.surroundings.clock.now()];
    const isPast = (value: number, limit: number): boolean => value >= limit && !rights.isUnlimited();

    let view: EntryView | undefined;
    for (let id; !exchange.cancelled && (id = position.ahead ?? position.ids.next().value) !== undefined;) {
      view ??= request.scope === "base" ? base : this.viewInScope(id, base.dn, request.scope);
      // Visibility comes first, or what a filter costs would tell of values that the client may not see.
      const verdict = view && rights.isVisible(view.entry) && matches(view, this.sliceEnd);
      position.ahead = verdict === PAUSED ? id : undefined;
      if (view && verdict === true) {
        // The client's limit counts all pages together, and the server's each page.
        if (position.sent >= (request.sizeLimit || Infinity)) return finish(ResultCode.sizeLimitExceeded);
        const count = position.sent - sentBefore;
        if (count === page?.size || isPast(count, rights.sizeLimit)) {
          return page
            ? finish(ResultCode.success, this.pause({ ...position, ahead: id }))
            : finish(ResultCode.sizeLimitExceeded);
        }
        position.sent++;
        if (!exchange.send(view.encode(selection))) await exchange.drained();
      }
      if (verdict !== PAUSED) view = undefined;
      if (performance.now() < this.sliceEnd) continue;
      await this.letOthersRun();
      const seconds = (this.surroundings.clock.now() - startedAt) / 1000;
      if (seconds >= (request.timeLimit || Infinity) || isPast(seconds, rights.timeLimit))
        return finish(ResultCode.timeLimitExceeded);
    }
    return finish(ResultCode.success);
  }

  private async letOthersRun(): Promise<void> {
    await nextTurn();
    this.sliceEnd = performance.now() + SLICE_MILLISECONDS;
  }

  /** An index knows nothing of scope, and an entry may have moved since it was listed. */
  private viewInScope(id: number, base: Dn, scope: Scope): EntryView | undefined {
    const entry = id === 0 ? undefined : this.surroundings.store.byId(id);
    if (!entry?.dn.isWithin(base) || (scope !== "sub" && entry.dn.equals(base))) return undefined;
    return scope === "one" && parentKey(entry.dn.key) !== base.key
      ? undefined
      : new EntryView({ entry }, this.surroundings);
  }

  private candidates(base: StoredEntry, { scope, filter }: SearchRequest): Iterator<number, void> {
    if (scope === "base") return [base.id].values();
    const { store, config } = this.surroundings;
    const index: Index = {
      count: (term) => store.count(term),
      ids: (term, count) => store.ids(term, count),
      membersOf: (group) => (config.settings.nestsGroups ? membersBelow(store, group) : store.membersOf(group)),
      sieveFor: (filter) => store.texts.sieveFor(filter),
    };
    return candidateIds(filter, index, function* () {
      if (scope === "sub") yield base.id;
      yield* store.below(base.dn, scope === "one");
    });
  }

  private pause(position: Position): Buffer {
    const cookie = randomBytes(8);
    this.paused ??= new Map();
    const [oldest = ""] = this.paused.keys();
    if (this.paused.size >= MAX_PAGED_SEARCHES) this.paused.delete(oldest);
    this.paused.set(cookie.toString("hex"), position);
    return cookie;
  }

  private resume(cookie: Buffer, request: Buffer): Position {
    const position = this.paused?.get(cookie.toString("hex"));
    this.paused?.delete(cookie.toString("hex"));
    if (position?.request.equals(request)) return position;
    throw new LdapError(ResultCode.unwillingToPerform, "the paged results cookie is old or from another search");
  }
}
