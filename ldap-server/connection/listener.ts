/** The listening sockets and the set of open connections. ldapjs listens; each connection is then ours. */
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { SecureContext } from "node:tls";
import ldap from "ldapjs";
import { ResultCode } from "../../protocol/result.js";
import { isLoopback } from "../../transport/address.js";
import type { Services } from "../operations/call.js";
import { Connection, type ConnectionHost } from "./connection.js";

/** What the types of ldapjs and Node leave out. */
interface Untyped {
  port: number;
  server: { _handle?: { setNoDelay?(isOn: boolean): number } };
}

const SHUTDOWN_GRACE = 5000;

export class Listener implements ConnectionHost {
  private readonly servers: ldap.Server[] = [];
  /** Not a Set: the tables that one outgrows would keep every closed connection alive until a full collection. */
  private readonly connections: Connection[] = [];
  private readonly watchTimer = setInterval(() => this.watch(), 1000).unref();

  constructor(
    readonly services: Services,
    public secureContext: SecureContext,
  ) {}

  /** Resolves to the port, which the system picks if `port` is 0. */
  listen(host: string, port: number, isLdaps: boolean): Promise<number> {
    const isLocal = isLoopback(host);
    let inheritsNoDelay = false;
    const connectionRouter = (socket: Socket): void =>
      this.accept(inheritsNoDelay ? socket : socket.setNoDelay(), isLdaps, isLocal);
    const server = ldap.createServer({ connectionRouter } as ldap.ServerOptions) as ldap.Server & Untyped;
    this.servers.push(server);
    return new Promise((resolve, reject) => {
      server.once("error", reject);
      server.listen(port, host, () => {
        server.on("error", (error: Error) => this.services.warn(`cannot accept a connection: ${error.message}`));
        // On Linux, connections inherit TCP_NODELAY from the listening socket, which spares each a system call.
        inheritsNoDelay = process.platform === "linux" && server.server._handle?.setNoDelay?.(true) === 0;
        resolve(server.port);
      });
    });
  }

  forget(connection: Connection): void {
    const index = this.connections.lastIndexOf(connection);
    if (index >= 0) this.connections.splice(index, 1);
  }

  /** Stops accepting, lets running requests finish for a few seconds, and tells each client. */
  async close(): Promise<void> {
    for (const server of this.servers) server.close(() => undefined);
    for (const deadline = performance.now() + SHUTDOWN_GRACE; this.connections.length > 0; await sleep(20)) {
      const isLate = performance.now() > deadline;
      for (const connection of this.connections) {
        if (isLate || !connection.isWorking)
          connection.disconnect(ResultCode.unavailable, "the server is shutting down");
      }
      if (isLate) break;
    }
    clearInterval(this.watchTimer);
    for (const connection of this.connections) connection.wire.destroy();
  }

  private accept(socket: Socket, isLdaps: boolean, isLocal: boolean): void {
    const connection = new Connection(socket, this, isLocal);
    const { maxConnections } = this.services.config.settings;
    this.connections.push(connection);
    if (isLdaps) connection.wire.startTls(this.secureContext);
    if (this.connections.length > maxConnections) {
      connection.disconnect(ResultCode.busy, `the server is at its limit of ${maxConnections} connections`);
    }
  }

  private watch(): void {
    const now = this.services.clock.now();
    this.services.metrics.connections = this.connections.length;
    for (const connection of this.connections) connection.watch(now);
  }
}
