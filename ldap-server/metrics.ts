import { Counter, Gauge, Registry } from "prom-client";

/** The front's Prometheus metrics. No label holds anything that a client chose. */
export class Metrics {
  readonly registry = new Registry();
  readonly connections = new Gauge({
    name: "fernbind_ldap_connections",
    help: "Open LDAP connections.",
    registers: [this.registry],
  });
  readonly countOperation = this.counter("fernbind_ldap_operations_total", "Answered requests.", ["operation", "code"]);
  readonly countBind = this.counter("fernbind_binds_total", "Successful binds, by what they used.", ["kind"]);
  readonly countIssue = this.counter("fernbind_issued_total", "Credentials issued.", ["kind"]);
  readonly countDisconnect = this.counter("fernbind_disconnects_total", "Connections that the front ended.", ["code"]);

  /** Counts in plain maps and hands the sums over at each scrape, as the library's `inc` is slow for the hot path. */
  private counter(name: string, help: string, labelNames: string[]): (first: string | number, second?: number) => void {
    const counts = new Map<string | number, number[]>();
    new Counter({
      name,
      help,
      labelNames,
      registers: [this.registry],
      collect() {
        for (const [first, bySecond] of counts) {
          bySecond.forEach((count, second) =>
            this.labels(...[first, second].slice(0, labelNames.length).map(String)).inc(count),
          );
        }
        counts.clear();
      },
    });
    return (first, second = 0) => {
      const bySecond = counts.get(first) ?? [];
      if (bySecond.length === 0) counts.set(first, bySecond);
      bySecond[second] = (bySecond[second] ?? 0) + 1;
    };
  }
}
