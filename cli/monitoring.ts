import type { RequestListener } from "node:http";
import { collectDefaultMetrics, Registry } from "prom-client";

/** Answers /metrics and /healthz. It asks for no login, which is why it has a port of its own. */
export function monitoring(registries: Registry[], ping: () => Promise<void>): RequestListener {
  const registry = Registry.merge(registries);
  collectDefaultMetrics({ register: registry });
  const pages = new Map([
    ["/metrics", () => registry.metrics()],
    ["/healthz", () => ping().then(() => "ok\n")],
  ]);
  return (request, response) => {
    const page = pages.get(request.url?.split("?")[0] ?? "");
    const send = (status: number, body: string): void =>
      void response.writeHead(status, { "Content-Type": registry.contentType }).end(body);
    if (page === undefined) return send(404, "not found\n");
    page().then(
      (body) => send(200, body),
      () => send(503, "the directory cannot be reached\n"),
    );
  };
}
