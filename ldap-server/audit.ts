/** The audit log: one JSON line for each event. docs/security.md lists them. */
import { type Logger, pino } from "pino";
import type { Config } from "../dse/config.js";
import type { Clock } from "./clock.js";

/** Every field that a line can have. None of them takes a secret. */
export interface AuditFields {
  dn?: string;
  tokenId?: string;
  client?: string;
  /** The browser's address, on a trusted portal's word. */
  reportedClient?: string;
  operation?: string;
  target?: string;
  code?: number;
  reason?: string;
  kind?: string;
  /** The name of an OpenID Connect app. */
  app?: string;
  /** The name of an outside provider. */
  provider?: string;
  /** What followed a right password: a code, a recovery code, or nothing that was accepted. */
  factor?: "code" | "recovery-code" | "missing";
  attributes?: readonly string[];
  expiresAt?: string;
}

export type AuditEvent =
  | "bind"
  | "token-bind"
  | "issue"
  | "refusal"
  | "revocation"
  | "write"
  | "config"
  | "link-use"
  | "factor"
  | "app"
  | "identity";

/** What is kept in memory while the disk is full; later lines are dropped. */
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;

export class Audit {
  private destination?: ReturnType<typeof pino.destination>;
  private logger?: Logger;
  private path?: string;

  constructor(
    private readonly config: Config,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.reopen();
  }

  get logsTokenBinds(): boolean {
    return this.config.settings.auditLevel === "debug";
  }

  record(event: AuditEvent, fields: AuditFields): void {
    this.logger?.[event === "token-bind" ? "debug" : "info"]({ event, ...fields });
  }

  /** Opens the file anew, as log rotation needs. If that fails, lines go on to the old one. */
  reopen(): void {
    const path = this.config.settings.auditLog;
    const dest = path === "-" ? 1 : this.config.path(path);
    // Written before the client is answered, so that a killed process has logged all that it acknowledged.
    const destination = pino.destination({ dest, sync: true, mode: 0o600, maxLength: MAX_UNWRITTEN_BYTES });
    let warnedAt = 0;
    destination.on("error", (error: Error) => {
      if (this.clock.now() - warnedAt < 60_000) return;
      warnedAt = this.clock.now();
      this.warn(`cannot write the audit log: ${error.message}`);
    });
    this.close();
    this.path = path;
    this.destination = destination;
    const timestamp = (): string => `,"time":"${new Date(this.clock.now()).toISOString()}"`;
    const formatters = { level: (level: string) => ({ level }) };
    this.logger = pino({ level: "debug", base: undefined, timestamp, formatters }, destination);
  }

  close(): void {
    if (this.path !== "-") this.destination?.destroy();
    this.logger = undefined;
  }
}
