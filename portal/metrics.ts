import type { RequestHandler } from "express";
import { Histogram, Registry } from "prom-client";

/** Labels hold the route's pattern, never the URL, which may hold a name or a link. */
export function measureRequests(): { registry: Registry; handler: RequestHandler } {
  const registry = new Registry();
  const durations = new Histogram({
    name: "fernbind_portal_request_seconds",
    help: "Portal requests, and how long they took.",
    labelNames: ["route", "status"],
    buckets: [0.002, 0.01, 0.05, 0.25, 1, 5],
    registers: [registry],
  });
  const handler: RequestHandler = (request, response, next) => {
    const start = performance.now();
    response.on("finish", () => {
      const path = (request.route as { path?: string } | undefined)?.path;
      const route = path === undefined ? "other" : `${request.method} ${path}`;
      durations.observe({ route, status: response.statusCode }, (performance.now() - start) / 1000);
    });
    next();
  };
  return { registry, handler };
}
