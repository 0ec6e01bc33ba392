/** The front's own connections to the upstream, bound as the service account. */
import { ConfigError } from "../../../dse/config.js";
import type { Settings } from "../../../dse/settings.js";
import type { Dn } from "../../../protocol/dn.js";
import type { Entry } from "../../../protocol/entry.js";
import { parseFilter } from "../../../protocol/filter-text.js";
import type { Control } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import { type AnsweredRequest, type SearchRequest, searchRequest } from "../../../protocol/requests.js";
import { LdapError, type Result, ResultCode } from "../../../protocol/result.js";
import { type Channel, ConnectionError } from "../../../transport/channel.js";
import { Endpoints } from "../../../transport/endpoints.js";
import { Pool } from "../../../transport/pool.js";

const MAX_IDLE_CONNECTIONS = 64;
/** The ways in which a server says that it doesn't hold an entry. */
export const NOT_THERE = [ResultCode.noSuchObject, ResultCode.invalidDnSyntax, ResultCode.referral];

/** RFC 4370. Critical, so that a server which doesn't know it never acts as the service account instead. */
export function proxyControl(dn: string): Control {
  return { oid: ControlOid.proxiedAuthorization, critical: true, value: Buffer.from(`dn:${dn}`) };
}

export class ServiceAccount {
  readonly endpoints: Endpoints;
  readonly dn: Dn;
  /** For clients' operations, which must always carry a proxy control. */
  readonly pool: Pool;
  readonly #password: Buffer;
  /** For the front's own lookups and records. No client's results travel on it, so no client can stall it. */
  private shared?: Promise<Channel>;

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
    const reason = `the service account's search got ${result.code}`;
    throw new LdapError(ResultCode.unavailable, "the directory cannot be read", { reason });
  }

  /** Works though the entry lacks the attribute: where it may not be searched, neither half of the filter is true. */
  async maySearch(dn: string, name: string): Promise<boolean> {
    const filter = parseFilter(`(|(${name}=*)(!(${name}=*)))`);
    return (await this.search(searchRequest(dn, { scope: "base", filter, attributes: ["1.1"] }))).entries.length === 1;
  }

  /** Sent once. */
  async write(request: AnsweredRequest): Promise<Result> {
    return (await this.channel()).request(request);
  }

  async close(): Promise<void> {
    this.pool.close();
    (await this.shared?.catch(() => undefined))?.close();
  }

  private async connectShared(): Promise<Channel> {
    return Object.assign(await this.connect(), { isShared: true });
  }
}
