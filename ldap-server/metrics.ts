import type { Registry } from "prom-client";

interface Tally {
  readonly name: string;
  readonly help: string;
  readonly labelNames: string[];
  /** By the first label, and then by the second, which is a result code. */
  readonly counts: Map<string | number, number[]>;
}

/**
 * The front's Prometheus metrics. No label holds anything that a client chose. It counts in plain maps and hands the
 * sums over at each scrape, so the library is neither on the path of a request nor loaded where nobody scrapes.
 */
export class Metrics {
  connections = 0;
  private readonly tallies: Tally[] = [];
  private exported?: Promise<Registry>;

  readonly countOperation = this.counter("fernbind_ldap_operations_total", "Answered requests.", ["operation", "code"]);
  readonly countBind = this.counter("fernbind_binds_total", "Successful binds, by what they used.", ["kind"]);
  readonly countIssue = this.counter("fernbind_issued_total", "Credentials issued.", ["kind"]);
  readonly countDisconnect = this.counter("fernbind_disconnects_total", "Connections that the front ended.", ["code"]);

  registry(): Promise<Registry> {
    return (this.exported ??= this.createRegistry());
  }

  private counter(name: string, help: string, labelNames: string[]): (first: string | number, second?: number) => void {
    const counts = new Map<string | number, number[]>();
    this.tallies.push({ name, help, labelNames, counts });
    return (first, second = 0) => {
      const bySecond = counts.get(first) ?? [];
      if (bySecond.length === 0) counts.set(first, bySecond);
      bySecond[second] = (bySecond[second] ?? 0) + 1;
    };
  }

  private async createRegistry(): Promise<Registry> {
    const { Counter, Gauge, Registry } = await import("prom-client");
    const registry = new Registry();
    const registers = [registry];
    const gauge: InstanceType<typeof Gauge> = new Gauge({
      name: "fernbind_ldap_connections",
      help: "Open LDAP connections.",
      registers,
      collect: () => gauge.set(this.connections),
    });
    for (const { counts, ...description } of this.tallies) {
      new Counter({
        ...description,
        registers,
        collect() {
          for (const [first, bySecond] of counts) {
            bySecond.forEach((count, second) =>
              this.labels(...[first, second].slice(0, description.labelNames.length).map(String)).inc(count),
            );
          }
          counts.clear();
        },
      });
    }
    return registry;
  }
}
