import { once } from "node:events";
import { createServer, type RequestListener, type ServerOptions } from "node:http";
import type { AddressInfo } from "node:net";
import { listeningOn } from "../transport/address.js";

export interface RunningServer {
  readonly port: number;
  close(): Promise<void>;
}

const SHUTDOWN_GRACE = 5000;
/** Longer than nginx keeps an idle connection, so that it never sends a request into one that we are closing. */
const KEEP_ALIVE = 75_000;
/** Generous, because a proxy's request to /auth repeats the visitor's cookies, and the URL up to twice. */
const MAX_HEADER_BYTES = 128 * 1024;
const LIMITS = { headersTimeout: 15_000, requestTimeout: 30_000, connectionsCheckingInterval: 5000 };

export async function serveHttp(
  handler: RequestListener,
  host: string,
  port: number,
  options: ServerOptions = {},
): Promise<RunningServer> {
  const server = createServer(
    { ...options, ...LIMITS, keepAliveTimeout: KEEP_ALIVE, maxHeaderSize: MAX_HEADER_BYTES },
    handler,
  );
  await listeningOn(host, (address) => once(server.listen(port, address), "listening"));
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => server.closeAllConnections(), SHUTDOWN_GRACE);
      await once(server.close(), "close");
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
