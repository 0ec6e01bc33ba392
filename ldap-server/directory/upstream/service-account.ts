/** The front's own connections to the upstream, bound as the service account. */
import pLimit from "p-limit";
import { ConfigError } from "../../../dse/config.js";
import type { Settings } from "../../../dse/settings.js";
import { findPage, pagedResultsControl, PASSWORD_POLICY_REQUEST } from "../../../protocol/controls.js";
import type { Dn } from "../../../protocol/dn.js";
import { type Entry, textOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import { ControlOid } from "../../../protocol/oids.js";
import type { DirectoryKind } from "../../../protocol/person.js";
import { type AnsweredRequest, type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { type Control, LdapError, type Result, ResultCode } from "../../../protocol/result.js";
import { type Channel, ConnectionError, type Matches } from "../../../transport/channel.js";
import { Endpoints } from "../../../transport/endpoints.js";
import { Pool } from "../../../transport/pool.js";
import { bindProblem } from "./bind-problem.js";
import { Recent } from "./recent.js";

const MAX_IDLE_CONNECTIONS = 64;
const PAGE_SIZE = 200;
/** slapd closes a connection that has more than 1,000 requests waiting (conn_max_pending_auth). */
const MAX_PENDING = 128;
const MAX_NOTICES = 100;
const LIMITS: readonly number[] = [
  ResultCode.sizeLimitExceeded,
  ResultCode.adminLimitExceeded,
  ResultCode.timeLimitExceeded,
];
/** The ways in which a server says that it doesn't hold an entry. */
export const NOT_THERE = [ResultCode.noSuchObject, ResultCode.invalidDnSyntax, ResultCode.referral];

/** RFC 4370. Critical, so that a server which doesn't know it never acts as the service account instead. */
export function proxyControl(dn: string): Control {
  return { oid: ControlOid.proxiedAuthorization, critical: true, value: Buffer.from(`dn:${dn}`) };
}

export type ServerKind = Exclude<DirectoryKind, "embedded">;

export const ROOT_DSE = searchRequest("", { scope: "base", attributes: ["*", "+"] });

export function kindOf(rootDse: Entry | undefined): ServerKind {
  return rootDse && textOf(rootDse, "vendorVersion")?.startsWith("389") ? "389-DS" : "OpenLDAP";
}

/** A search that a limit of the server has ended. */
export class CutShort extends LdapError {}

function unreadable({ dn }: SearchRequest, result: Result): LdapError {
  const reason = `the service account's search under ${dn} got ${result.code} (${LdapError.from(result).message})`;
  return new (LIMITS.includes(result.code) ? CutShort : LdapError)(
    ResultCode.unavailable,
    "the directory cannot be read",
    { reason },
  );
}

export class ServiceAccount {
  readonly endpoints: Endpoints;
  readonly dn: Dn;
  /** For clients' operations, which must always carry a proxy control. */
  readonly pool: Pool;
  readonly #password: Buffer;
  /** For the front's own lookups and records. No client's results travel on it, so no client can stall it. */
  private shared?: Promise<Channel>;
  private readonly recentKind = new Recent(async () => kindOf((await this.search(ROOT_DSE)).entries[0]), 600_000);

  private readonly limit = pLimit(MAX_PENDING);
  private readonly noticed = new Set<string>();

  constructor(
    settings: Settings,
    caFile: string | undefined,
    private readonly warn: (message: string) => void = () => undefined,
  ) {
    const { upstreamUrls: urls, upstreamBindDn, upstreamPassword, upstreamStartTls: startTls } = settings;
    if (upstreamBindDn === undefined) throw new ConfigError("upstream mode needs fernbind-upstream-bind-dn");
    if (!upstreamPassword) throw new ConfigError("upstream mode needs FERNBIND_UPSTREAM_PASSWORD or its _FILE form");
    this.dn = upstreamBindDn;
    this.#password = Buffer.from(upstreamPassword);
    this.endpoints = new Endpoints({ urls, caFile, startTls, timeout: settings.upstreamTimeout });
    this.pool = new Pool(this.endpoints, MAX_IDLE_CONNECTIONS);
  }

  /** Whether another lookup is under way. */
  get isBusy(): boolean {
    return this.limit.activeCount > 0;
  }

  /** Warns of something that every lookup may meet, once. */
  notice(message: string): void {
    if (this.noticed.has(message) || this.noticed.size >= MAX_NOTICES) return;
    this.noticed.add(message);
    this.warn(`${message}; run "fernbind check"`);
  }

  bind(channel: Channel): Promise<Result> {
    return channel.request({ type: "bind", version: 3, name: this.dn.text, secret: this.#password }, [
      PASSWORD_POLICY_REQUEST,
    ]);
  }

  connect(): Promise<Channel> {
    return this.endpoints.connect(async (channel) => {
      const result = await this.bind(channel);
      const problem = bindProblem(result);
      // The result is never passed on, because `invalidCredentials` would make the user's cookie look dead.
      if (problem)
        throw new ConnectionError(`${channel.url}: the service account's bind got ${result.code}: ${problem}`);
      return channel;
    });
  }

  /** The open shared channel. */
  async channel(): Promise<Channel> {
    const attempt = (this.shared ??= this.connectShared());
    const channel = await attempt.catch((error: unknown) => {
      if (this.shared === attempt) this.shared = undefined;
      throw error;
    });
    if (channel.isOpen) return channel;
    if (this.shared === attempt) this.shared = undefined;
    return (this.shared ??= this.connectShared());
  }

  search(request: SearchRequest, controls?: readonly Control[]): Promise<Matches> {
    return this.limit(() => this.searchNow(request, controls));
  }

  /** Tried again on another connection if this one breaks, or if its server says that it is not available. */
  private async searchNow(request: SearchRequest, controls?: readonly Control[]): Promise<Matches> {
    for (let remaining = this.endpoints.count; ; remaining--) {
      const channel = await this.channel();
      try {
        const found = await channel.search(request, controls);
        if (found.result.code !== ResultCode.unavailable || remaining === 0) return found;
        this.endpoints.giveUpOn(channel.url);
        channel.close();
      } catch (error) {
        if (remaining === 0) throw error;
      }
    }
  }

  /** The matches, if the search ends with success or one of `tolerated`. Anything else throws `unavailable`. */
  async lookUp(request: SearchRequest, ...tolerated: number[]): Promise<Entry[]> {
    return this.accept(request, await this.search(request), tolerated);
  }

  /** Searches under a suffix. A missing or hidden suffix counts as empty, so that users in the others can log in. */
  async lookUpInSuffix(request: SearchRequest): Promise<Entry[]> {
    const found = await this.search(request);
    if (found.result.code === ResultCode.noSuchObject) this.notice(`the suffix ${request.dn} is missing or hidden`);
    const isFull = found.entries.length === request.sizeLimit;
    return this.accept(request, found, [
      ResultCode.noSuchObject,
      ResultCode.referral,
      ...(isFull ? [ResultCode.sizeLimitExceeded] : []),
    ]);
  }

  /**
   * Whether the service account may search an attribute. This works even if the entry lacks the attribute, because the
   * filter is always true unless the search is forbidden.
   */
  async maySearch(dn: string, name: string): Promise<boolean> {
    const filter = parseFilter(`(|(${name}=*)(!(${name}=*)))`);
    return (await this.search(searchRequest(dn, { scope: "base", filter, attributes: ["1.1"] }))).entries.length === 1;
  }

  /** The matches a page at a time, on a connection of their own. It throws at the end if a limit cut them short. */
  async *paged(request: SearchRequest, controls: readonly Control[] = []): AsyncGenerator<Entry> {
    const channel = await this.connect();
    try {
      for (let cookie: Buffer | undefined = Buffer.alloc(0); cookie;) {
        const { entries, result } = await channel.search(request, [
          ...controls,
          pagedResultsControl({ size: PAGE_SIZE, cookie }),
        ]);
        yield* entries;
        if (result.code !== ResultCode.success) throw unreadable(request, result);
        const next = findPage(result.controls)?.cookie;
        cookie = next?.length ? next : undefined;
      }
    } finally {
      channel.close();
    }
  }

  /** Asked as the service account, because a server may hide its root DSE from anonymous clients. */
  kind(): Promise<ServerKind> {
    return this.recentKind.get("");
  }

  /** Unlike a search, a write is not sent again if the connection breaks, because it may have been made. */
  write(request: AnsweredRequest, controls?: readonly Control[]): Promise<Result> {
    return this.limit(async () => (await this.channel()).request(request, controls));
  }

  async close(): Promise<void> {
    this.pool.close();
    (await this.shared?.catch(() => undefined))?.close();
  }

  private accept(
    request: SearchRequest,
    { entries, references, result }: Matches,
    tolerated: readonly number[],
  ): Entry[] {
    // Only the server is logged, because the rest of the URL is a DN that a client may have chosen.
    for (const url of [...references, ...(result.referrals ?? [])])
      this.notice(`the upstream refers to ${url.split("/", 3).join("/")}, which the front does not follow`);
    if (result.code === ResultCode.success || tolerated.includes(result.code)) return entries;
    throw unreadable(request, result);
  }

  private async connectShared(): Promise<Channel> {
    return Object.assign(await this.connect(), { isShared: true });
  }
}
