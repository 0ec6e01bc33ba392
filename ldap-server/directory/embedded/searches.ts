/** One connection's searches: streamed, paged, and sliced so that a long one holds up nobody else. */
import { randomBytes } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { findPage, pagedResultsControl } from "../../../protocol/controls.js";
import { parentKey } from "../../../protocol/dn.js";
import { compileFilter } from "../../../protocol/matching.js";
import type { SearchRequest } from "../../../protocol/requests.js";
import { LdapError, type Result, ResultCode, SUCCESS } from "../../../protocol/result.js";
import { Selection } from "../../../protocol/selection.js";
import type { Exchange } from "../directory.js";
import { candidateIds } from "./indexes.js";
import type { Store, StoredEntry } from "./store.js";
import { EntryView } from "./view.js";

export interface SearchRights {
  isVisible(entry: EntryView): boolean;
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
  private last?: Promise<unknown>;

  constructor(
    private readonly store: Store,
    private readonly now: () => number,
  ) {}

  reset(): void {
    this.paused = undefined;
  }

  /** Searches take turns, so that a client with many gets no more processor or memory than a client with one. */
  inTurn(exchange: Exchange, search: () => Result | Promise<Result>): Promise<Result> {
    const earlier = this.last;
    const turn = (async () => {
      if (earlier) await earlier.then(() => nextTurn()).then(() => exchange.drained());
      return exchange.cancelled ? SUCCESS : search();
    })();
    const leave = (): void => {
      if (this.last === settled) this.last = undefined;
    };
    const settled = (this.last = turn.then(leave, leave));
    return turn;
  }

  async run(base: StoredEntry, request: SearchRequest, rights: SearchRights, exchange: Exchange): Promise<Result> {
    const page = findPage(exchange.controls);
    if (page && page.size < 0) throw new LdapError(ResultCode.protocolError, "the page size is negative");
    const position = page?.cookie.length
      ? this.resume(page.cookie, exchange.operation)
      : { request: exchange.operation, ids: this.candidates(base, request), sent: 0 };
    const finish = (code: number, cookie: Buffer = NO_COOKIE): Result => {
      if (page) return { code, controls: [pagedResultsControl({ size: 0, cookie })] };
      return code === ResultCode.success ? SUCCESS : { code };
    };
    if (page?.size === 0) return finish(ResultCode.success);

    const matches = compileFilter(request.filter);
    const selection = new Selection(request);
    const pageEnd = page ? position.sent + Math.min(page.size, rights.sizeLimit) : Infinity;
    const sizeLimit = Math.min(request.sizeLimit || Infinity, page ? Infinity : rights.sizeLimit);
    const deadline = this.now() + Math.min(request.timeLimit || Infinity, rights.timeLimit) * 1000;
    let sliceEnd = performance.now() + SLICE_MILLISECONDS;

    for (let id; !exchange.cancelled && (id = position.ahead ?? position.ids.next().value) !== undefined;) {
      position.ahead = undefined;
      const entry = request.scope === "base" ? base : this.store.byId(id);
      const view = entry && isInScope(entry, base, request) ? new EntryView(entry, this.store) : undefined;
      if (view && matches(view) && rights.isVisible(view)) {
        if (position.sent >= sizeLimit) return finish(ResultCode.sizeLimitExceeded);
        if (position.sent >= pageEnd) return finish(ResultCode.success, this.pause({ ...position, ahead: id }));
        position.sent++;
        if (!exchange.send(view.encode(selection))) await exchange.drained();
      }
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      if (this.now() > deadline) return finish(ResultCode.timeLimitExceeded);
      sliceEnd = performance.now() + SLICE_MILLISECONDS;
    }
    return finish(ResultCode.success);
  }

  private *candidates(base: StoredEntry, { scope, filter }: SearchRequest): Generator<number, void> {
    const indexed = scope === "base" ? [base.id] : candidateIds(filter, this.store);
    if (indexed !== undefined) return yield* indexed;
    if (scope === "sub") yield base.id;
    yield* this.store.below(base.dn, scope === "one");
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

function isInScope({ dn }: StoredEntry, base: StoredEntry, { scope }: SearchRequest): boolean {
  if (scope === "one") return parentKey(dn.key) === base.dn.key;
  return dn.isWithin(base.dn) && (scope !== "children" || !dn.equals(base.dn));
}
