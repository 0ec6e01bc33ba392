/**
 * One client's LDAP session: cuts the stream into requests, runs them, and remembers who is bound.
 * Searches run side by side. Any other request holds back those behind it, and a bind or StartTLS also waits for
 * the searches before it, so the identity never changes under a running request.
 */
import type { Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { BerError } from "../../protocol/ber.js";
import { decodeMessage, encodeMessage, Framer, type Message } from "../../protocol/message.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { type AnsweredRequest, decodeRequest, type Request } from "../../protocol/requests.js";
import { encodeResult, ResponseTag } from "../../protocol/responses.js";
import { LdapError, messageOf, ResultCode } from "../../protocol/result.js";
import type { DirectorySession } from "../directory/directory.js";
import { ANONYMOUS } from "../identity.js";
import type { Services } from "../operations/call.js";
import { dispatch } from "../operations/dispatch.js";
import { recheck } from "../operations/gate.js";
import {
  MAX_READ_AHEAD,
  MAX_RUN_MILLISECONDS,
  MAX_SEARCHES_IN_FLIGHT,
  MAX_SECONDS_HELD,
  messageLimit,
  Watchdog,
} from "./limits.js";
import { PendingRequest } from "./pending-request.js";
import { Wire, type WireEvents } from "./wire.js";

export interface ConnectionHost {
  readonly services: Services;
  readonly secureContext: SecureContext;
  forget(connection: Connection): void;
}

export class Connection implements WireEvents {
  readonly wire: Wire;
  private readonly framer = new Framer();
  private readonly session: DirectorySession;
  private searches: PendingRequest[] = [];
  private identity = ANONYMOUS;
  /** A request other than a search is running. */
  private isBusy = false;
  /** A bind or StartTLS that waits for the searches to end. */
  private held?: { request: AnsweredRequest; pending: PendingRequest; seconds: number };
  private isClosed = false;
  private isGone = false;
  /** Set once the client has closed its side. What it sent before is still answered, if that does not take long. */
  private secondsSinceEnd?: number;
  private requests = 0;
  /** When it began to run requests that had arrived together. */
  private runningSince = 0;
  private isResting = false;
  private watchdog?: Watchdog;

  constructor(
    socket: Socket,
    private readonly host: ConnectionHost,
    isSurelyLocal: boolean,
  ) {
    this.wire = new Wire(socket, this, isSurelyLocal);
    this.session = host.services.directory.openSession(() =>
      this.disconnect(ResultCode.unavailable, "the connection to the directory was lost"),
    );
  }

  get isWorking(): boolean {
    return this.isBusy || this.searches.length > 0;
  }

  onData(chunk: Buffer): void {
    this.framer.push(chunk);
    this.runningSince = 0;
    this.advance();
  }

  onDrain(): void {
    this.advance();
  }

  onEnd(): void {
    this.secondsSinceEnd = 0;
    this.advance();
  }

  onClose(): void {
    this.isGone = true;
    this.release();
    this.leaveIfDone();
  }

  /** Ends the connection with a Notice of Disconnection (RFC 4511 section 4.4.1). */
  disconnect(code: number, message: string): void {
    if (this.isClosed) return;
    const { audit, metrics } = this.host.services;
    metrics.countDisconnect(code);
    if (code !== ResultCode.unavailable) {
      const dn = this.identity.dn || undefined;
      audit.record("refusal", { dn, client: this.wire.address, operation: "connection", code, reason: message });
    }
    const notice = encodeResult({ code, message, name: ExtensionOid.noticeOfDisconnection }, ResponseTag.extended);
    this.wire.end(encodeMessage(0, notice));
    this.release();
  }

  /** Called every second. */
  watch(now: number): void {
    if (this.isClosed) return this.wire.destroy();
    if (this.secondsSinceEnd !== undefined && ++this.secondsSinceEnd > MAX_SECONDS_HELD) return this.wire.destroy();
    const { services } = this.host;
    const { requests, isWorking, wire } = this;
    const activity = {
      requests,
      isWorking,
      drains: wire.drains,
      isBackedUp: wire.isBackedUp,
      partialBytes: this.framer.buffered,
    };
    const timeout = (this.watchdog ??= new Watchdog()).check(activity, services.config.settings, now);
    if (timeout !== undefined) return this.disconnect(ResultCode.adminLimitExceeded, timeout);
    if (this.searches.length === 0) return;
    // RFC 4511 section 4.2.1 lets a bind end the searches before it. A persistent one would hold it up for good.
    if (this.held && ++this.held.seconds > MAX_SECONDS_HELD) for (const search of this.searches) search.cancel();
    // A search can run for ever, so its token is checked while it runs too.
    const { identity } = this;
    recheck(identity, services).catch((error: unknown) => {
      const code = error instanceof LdapError ? error.code : ResultCode.other;
      if (identity === this.identity) this.disconnect(code, "the bind no longer holds");
    });
  }

  /** Starts every request that may start now. Whatever goes wrong here costs this connection and no more. */
  private advance(): void {
    try {
      if (this.held && this.searches.length === 0 && !this.isClosed) {
        const { request, pending } = this.held;
        this.held = undefined;
        this.start(request, pending);
      }
      for (let bytes; this.canTakeRequest && (bytes = this.nextMessage());) this.accept(decodeMessage(bytes));
      if (!this.isClosed) this.wire.setReading(this.canTakeRequest || this.framer.buffered < MAX_READ_AHEAD);
      if (this.secondsSinceEnd !== undefined && this.canTakeRequest && !this.isWorking) this.wire.end();
    } catch (error) {
      if (error instanceof LdapError) this.disconnect(error.code, error.message);
      else if (error instanceof BerError)
        this.disconnect(ResultCode.protocolError, `malformed message: ${error.message}`);
      else this.fail(error);
    }
  }

  private get canTakeRequest(): boolean {
    return !this.isClosed && !this.isBusy && !this.held && !this.wire.isBackedUp && !this.isResting;
  }

  /** Requests that need no I/O follow each other without a break, so a pipeline of them must let other clients in. */
  private restIfDue(): void {
    if (this.framer.buffered === 0 || this.isResting) return;
    const now = performance.now();
    if (now - (this.runningSince ||= now) < MAX_RUN_MILLISECONDS) return;
    this.isResting = true;
    setImmediate(() => {
      this.isResting = false;
      this.runningSince = 0;
      this.advance();
    });
  }

  private nextMessage(): Buffer | undefined {
    const isBound = this.identity !== ANONYMOUS;
    const limit = messageLimit(this.host.services.config.settings, isBound);
    if ((this.framer.nextSize() ?? 0) <= limit) return this.framer.next();
    const when = isBound ? "" : " before a bind";
    throw new LdapError(ResultCode.protocolError, `a message can be at most ${limit} bytes${when}`);
  }

  private accept(message: Message): void {
    this.requests++;
    if (message.id === 0) throw new BerError("message ID 0 is the server's");
    const pending = new PendingRequest(message, this.wire);
    let request: Request;
    try {
      request = decodeRequest(message.operation);
    } catch (error) {
      if (error instanceof LdapError) return pending.finish(error.result);
      throw error;
    }
    if (request.type === "unbind") {
      this.release();
      this.wire.close();
    } else if (request.type === "abandon") {
      for (const search of this.searches) if (search.id === request.id) search.cancel();
    } else if (this.searches.length === 0) {
      this.start(request, pending);
    } else if (request.type === "bind" || (request.type === "extended" && request.oid === ExtensionOid.startTls)) {
      this.held = { request, pending, seconds: 0 };
    } else if (request.type === "search" && !this.hasRoomFor(pending)) {
      pending.finish({ code: ResultCode.busy, message: "too many searches are in flight on this connection" });
    } else {
      this.start(request, pending);
    }
  }

  private hasRoomFor(search: PendingRequest): boolean {
    let bytes = search.operation.length;
    for (const other of this.searches) bytes += other.operation.length;
    const limit = messageLimit(this.host.services.config.settings, this.identity !== ANONYMOUS);
    return this.searches.length < MAX_SEARCHES_IN_FLIGHT && bytes <= limit;
  }

  private start(request: AnsweredRequest, exchange: PendingRequest): void {
    if (request.type === "search") this.searches.push(exchange);
    else this.isBusy = true;
    if (request.type === "bind") {
      this.identity = ANONYMOUS;
      this.session.reset();
    }
    const { identity, session, wire } = this;
    dispatch(request, { services: this.host.services, peer: wire, identity, session, exchange, facts: {}, needs: [] })
      .then((outcome) => {
        this.settle(exchange);
        // A bind that ends after the client has gone may have opened something upstream.
        if (this.isClosed) return session.reset();
        this.identity = outcome.identity ?? this.identity;
        exchange.finish(outcome.result);
        if (outcome.startTls) {
          this.framer.clear();
          wire.startTls(this.host.secureContext);
        }
        this.restIfDue();
        this.advance();
      })
      .catch((error: unknown) => {
        this.fail(error);
        this.settle(exchange);
      });
  }

  private settle(request: PendingRequest): void {
    if (this.searches.includes(request)) this.searches = this.searches.filter((other) => other !== request);
    else this.isBusy = false;
    this.leaveIfDone();
  }

  /** The listener keeps a connection while it works, so that a shutdown waits even for a client that has gone. */
  private leaveIfDone(): void {
    if (this.isGone && !this.isWorking) this.host.forget(this);
  }

  private fail(error: unknown): void {
    this.host.services.warn(`internal error: ${messageOf(error)}`);
    this.disconnect(ResultCode.other, "internal error");
  }

  private release(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.framer.clear();
    for (const search of this.searches) search.cancel();
    this.session.reset();
  }
}
