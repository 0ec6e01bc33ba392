/** The front's own connections to the upstream, bound as the service account. */
import { ConfigError } from "../../../dse/config.js";
import type { Settings } from "../../../dse/settings.js";
import { findPage, pagedResultsControl } from "../../../protocol/controls.js";
import type { Dn } from "../../../protocol/dn.js";
import { type Entry, textOf } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import type { Control } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import type { DirectoryKind } from "../../../protocol/person.js";
import { type AnsweredRequest, type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { LdapError, type Result, ResultCode } from "../../../protocol/result.js";
import { type Channel, ConnectionError } from "../../../transport/channel.js";
import { Endpoints } from "../../../transport/endpoints.js";
import { Pool } from "../../../transport/pool.js";
import { Recent } from "./recent.js";

const MAX_IDLE_CONNECTIONS = 64;
const PAGE_SIZE = 200;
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

function unreadable({ dn }: SearchRequest, result: Result): LdapError {
  const reason = `the service account's search under ${dn} got ${result.code} (${LdapError.from(result).message})`;
  return new LdapError(ResultCode.unavailable, "the directory cannot be read", { reason });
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

  constructor(settings: Settings, caFile: string | undefined) {
    const { upstreamUrls: urls, upstreamBindDn, upstreamPassword, upstreamStartTls: startTls } = settings;
    if (upstreamBindDn === undefined) throw new ConfigError("upstream mode needs fernbind-upstream-bind-dn");
    if (!upstreamPassword) throw new ConfigError("upstream mode needs FERNBIND_UPSTREAM_PASSWORD or its _FILE form");
    this.dn = upstreamBindDn;
    this.#password = Buffer.from(upstreamPassword);
    this.endpoints = new Endpoints({ urls, caFile, startTls, timeout: settings.upstreamTimeout });
    this.pool = new Pool(this.endpoints, MAX_IDLE_CONNECTIONS);
  }

  bind(channel: Channel): Promise<Result> {
    return channel.request({ type: "bind", version: 3, name: this.dn.text, secret: this.#password });
  }

  connect(): Promise<Channel> {
    return this.endpoints.connect(async (channel) => {
      const { code } = await this.bind(channel);
      // Never passed on as it is: 49 would make the user's cookie look dead.
      if (code !== ResultCode.success)
        throw new ConnectionError(`${channel.url}: the service account's bind got ${code}`);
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

  /** Tried again on another connection if this one breaks, or if its server says that it is not available. */
  async search(request: SearchRequest, controls?: readonly Control[]): Promise<{ entries: Entry[]; result: Result }> {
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

  /** The matches, if the search ends with success or one of `tolerated`. Anything else is 52 to the client. */
  async lookUp(request: SearchRequest, ...tolerated: number[]): Promise<Entry[]> {
    const { entries, result } = await this.search(request);
    if (result.code === ResultCode.success || tolerated.includes(result.code)) return entries;
    throw unreadable(request, result);
  }

  /** Works though the entry lacks the attribute: where it may not be searched, neither half of the filter is true. */
  async maySearch(dn: string, name: string): Promise<boolean> {
    const filter = parseFilter(`(|(${name}=*)(!(${name}=*)))`);
    return (await this.search(searchRequest(dn, { scope: "base", filter, attributes: ["1.1"] }))).entries.length === 1;
  }

  /** The matches a page at a time, on a connection of their own. It throws at the end if a limit cut them short. */
  async *paged(request: SearchRequest): AsyncGenerator<Entry> {
    const channel = await this.connect();
    try {
      for (let cookie: Buffer | undefined = Buffer.alloc(0); cookie;) {
        const { entries, result } = await channel.search(request, [pagedResultsControl({ size: PAGE_SIZE, cookie })]);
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

  /** Sent once. */
  async write(request: AnsweredRequest, controls?: readonly Control[]): Promise<Result> {
    return (await this.channel()).request(request, controls);
  }

  async close(): Promise<void> {
    this.pool.close();
    (await this.shared?.catch(() => undefined))?.close();
  }

  private async connectShared(): Promise<Channel> {
    return Object.assign(await this.connect(), { isShared: true });
  }
}
