import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";

export interface RunningServer {
  readonly port: number;
  close(): Promise<void>;
}

const SHUTDOWN_GRACE = 5000;
/** Longer than nginx keeps an idle connection, so that it never sends a request into one that we are closing. */
const KEEP_ALIVE = 75_000;
const LIMITS = { headersTimeout: 15_000, requestTimeout: 30_000, connectionsCheckingInterval: 5000 };

export async function serveHttp(handler: RequestListener, host: string, port: number): Promise<RunningServer> {
  const server = createServer({ ...LIMITS, keepAliveTimeout: KEEP_ALIVE }, handler);
  await once(server.listen(port, host), "listening");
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
