/** Several servers with the same data. It stays with one until that fails, and then moves to the next. */
import { readFileSync } from "node:fs";
import { createSecureContext, type SecureContext } from "node:tls";
import { type Address, isLoopback, parseLdapUrl } from "./address.js";
import { Channel, ConnectionError } from "./channel.js";
import { dial, type DialOptions } from "./dial.js";

export interface EndpointOptions {
  readonly urls: readonly string[];
  readonly caFile?: string;
  /** `auto` uses StartTLS on ldap:// URLs, except on loopback without a CA file. */
  readonly startTls?: "auto" | "on" | "off";
  /** Milliseconds in which a server must connect, or show that it is alive. */
  readonly timeout?: number;
}

const DEFAULT_TIMEOUT = 2000;

export class Endpoints {
  private readonly addresses: Address[];
  private readonly secureContext: SecureContext | undefined;
  private readonly probes = new Map<Address, Promise<boolean>>();

  constructor(private readonly options: EndpointOptions) {
    this.addresses = options.urls.map(parseLdapUrl);
    if (this.addresses.length === 0) throw new TypeError("at least one LDAP URL is needed");
    const ca = options.caFile === undefined ? undefined : readFileSync(options.caFile, "utf8");
    if (ca?.includes("-----BEGIN ") === false) throw new TypeError(`${options.caFile} holds no PEM certificate`);
    // As with libldap, any certificate in the file is trusted, be it a root or an intermediate.
    this.secureContext = ca === undefined ? undefined : createSecureContext({ ca, allowPartialTrustChain: true });
  }

  get count(): number {
    return this.addresses.length;
  }

  isCurrent(channel: Channel): boolean {
    return channel.isOpen && channel.url === this.addresses[0]?.url;
  }

  /** Moves on from a server, unless that has happened already. */
  giveUpOn(url: string): void {
    if (this.addresses[0]?.url === url) this.addresses.push(...this.addresses.splice(0, 1));
  }

  /** Connects and runs `prepare`, usually a bind, on each server in turn until neither throws ConnectionError. */
  async connect<Value>(prepare: (channel: Channel) => Promise<Value>): Promise<Value> {
    const reasons: string[] = [];
    for (const address of [...this.addresses]) {
      let channel: Channel | undefined;
      try {
        const options = this.dialOptions(address);
        const liveness = { patience: options.timeout / 4, isAlive: () => this.probe(address) };
        channel = new Channel(await dial(address, options), address.url, liveness);
        return await prepare(channel);
      } catch (error) {
        channel?.close();
        if (!(error instanceof ConnectionError)) throw error;
        reasons.push(error.reason);
        this.giveUpOn(address.url);
      }
    }
    throw new ConnectionError(reasons.join("; "));
  }

  usesTls(url: string): boolean {
    const address = parseLdapUrl(url);
    return address.isLdaps || this.dialOptions(address).startTls;
  }

  private dialOptions({ host }: Address): DialOptions {
    const { startTls = "auto", timeout = DEFAULT_TIMEOUT } = this.options;
    const { secureContext } = this;
    const isWanted = startTls === "auto" ? secureContext !== undefined || !isLoopback(host) : startTls === "on";
    return { startTls: isWanted, secureContext, timeout };
  }

  /** All channels that wait on one server share one probe. */
  private probe(address: Address): Promise<boolean> {
    let probe = this.probes.get(address);
    if (probe === undefined) {
      probe = dial(address, { ...this.dialOptions(address), probe: true })
        .then((socket) => socket.destroy().destroyed)
        .catch(() => {
          this.giveUpOn(address.url);
          return false;
        })
        .finally(() => this.probes.delete(address));
      this.probes.set(address, probe);
    }
    return probe;
  }
}
