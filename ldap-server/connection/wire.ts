/** One client's socket: TLS, batched output, backpressure. It knows nothing of what the bytes mean. */
import type { Socket } from "node:net";
import { type SecureContext, TLSSocket } from "node:tls";
import type { Origin } from "../../protocol/origin.js";
import { isLoopback } from "../../transport/address.js";
import type { Peer } from "../operations/call.js";

export interface WireEvents {
  onData(chunk: Buffer): void;
  onDrain(): void;
  /** The client will send no more, but may still be reading. */
  onEnd(): void;
  onClose(): void;
}

const BATCH_BYTES = 32 * 1024;

export class Wire implements Peer {
  /** Those with bytes to send at the end of this turn of the event loop. */
  private static due: Wire[] = [];

  isEncrypted = false;
  /** Counts the writes that the client has taken off our hands, to tell a slow reader from one that has stopped. */
  drains = 0;
  origin?: Origin;
  private knownAddress?: string;
  private batch: Buffer[] = [];
  private batchBytes = 0;
  private isClosing = false;
  private readonly onEnd = (): void => this.events.onEnd();
  private waiting: (() => void)[] = [];

  constructor(
    private socket: Socket,
    private readonly events: WireEvents,
    /** The listener is bound to loopback, which spares asking the system where the client is. */
    private readonly isSurelyLocal: boolean,
  ) {
    socket.allowHalfOpen = true;
    this.listen();
  }

  /** Looked up on first use, as most connections never need it. */
  get address(): string {
    return (this.knownAddress ??= this.socket.remoteAddress ?? "unknown");
  }

  get isLoopback(): boolean {
    return this.isSurelyLocal || isLoopback(this.address);
  }

  /** Whether the client is behind with reading. */
  get isBackedUp(): boolean {
    return this.socket.writableNeedDrain;
  }

  /**
   * Holds bytes back until every client that is ready has had its turn. A search's entries and result then leave in
   * few packets, and a portal that waits for many answers is woken once instead of for each.
   */
  queue(bytes: Buffer): void {
    if (this.batch.push(bytes) === 1) this.becomeDue();
    this.batchBytes += bytes.length;
    if (this.batchBytes >= BATCH_BYTES) this.flush();
  }

  drained(): Promise<void> {
    return this.isBackedUp ? new Promise((resolve) => this.waiting.push(resolve)) : Promise.resolve();
  }

  setReading(isWanted: boolean): void {
    if (isWanted === this.socket.isPaused()) this.socket[isWanted ? "resume" : "pause"]();
  }

  startTls(secureContext: SecureContext): void {
    this.flush();
    const plain = this.socket;
    plain.removeAllListeners("data").removeAllListeners("drain").removeAllListeners("close").off("end", this.onEnd);
    // Bytes that arrived before the handshake were never protected, and must not be taken for ones that were.
    while (plain.read() !== null);
    this.socket = new TLSSocket(plain, { isServer: true, secureContext });
    this.isEncrypted = true;
    this.listen();
  }

  /** Sends `last` and ends our side. What the client still sends is thrown away, as closing on it could lose `last`. */
  end(last?: Buffer): void {
    if (last) this.queue(last);
    this.flush();
    this.socket.removeAllListeners("data").resume().end();
  }

  /** At the end of this turn, after what is queued. */
  close(): void {
    this.isClosing = true;
    if (this.batch.length === 0) this.becomeDue();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private static flushAll(this: void): void {
    const { due } = Wire;
    Wire.due = [];
    for (const wire of due) {
      wire.flush();
      if (wire.isClosing) wire.destroy();
    }
  }

  private becomeDue(): void {
    if (Wire.due.push(this) === 1) setImmediate(Wire.flushAll);
  }

  private flush(): void {
    const { batch } = this;
    if (batch[0] === undefined) return;
    this.batch = [];
    this.batchBytes = 0;
    if (this.socket.writable) this.socket.write(batch.length === 1 ? batch[0] : Buffer.concat(batch));
  }

  private listen(): void {
    this.socket.on("data", (chunk: Buffer) => this.events.onData(chunk));
    this.socket.on("end", this.onEnd);
    this.socket.on("error", () => this.destroy());
    this.socket.on("drain", () => {
      this.drains++;
      this.wakeWaiting();
      this.events.onDrain();
    });
    this.socket.on("close", () => {
      this.events.onClose();
      this.wakeWaiting();
    });
  }

  private wakeWaiting(): void {
    if (this.waiting.length > 0) for (const wake of this.waiting.splice(0)) wake();
  }
}
