/** One outgoing LDAP connection, for the client library and for upstream mode. Requests may overlap. */
import type { Socket } from "node:net";
import type { Entry } from "../protocol/entry.js";
import { decodeMessage, encodeMessage, Framer, MAX_MESSAGE_ID, type Message } from "../protocol/message.js";
import { type AnsweredRequest, encodeRequest, type SearchRequest } from "../protocol/requests.js";
import { decodeReferences, decodeResult, decodeSearchEntry, isPartial } from "../protocol/responses.js";
import { type Control, LdapError, messageOf, type Result, ResultCode } from "../protocol/result.js";

/** The server could not be reached, or went away. If a write was on its way, it may or may not have happened. */
export class ConnectionError extends LdapError {
  constructor(reason: string) {
    super(ResultCode.unavailable, "the directory cannot be reached", { reason });
  }
}

export interface SendOptions {
  readonly controls?: readonly Control[];
  readonly onPartial?: (message: Message) => void;
  /** The answer may take for ever, as that to a persistent search does, so long as the server is alive. */
  readonly isOpenEnded?: boolean;
}

export interface Matches {
  readonly entries: Entry[];
  /** The URLs of other servers that may hold more. They are never followed. */
  readonly references: string[];
  readonly result: Result;
}

/** How a channel tells a slow answer from a dead server. */
export interface Liveness {
  /** Milliseconds of silence before `isAlive` is asked. */
  readonly patience: number;
  isAlive(): Promise<boolean>;
}

interface Waiter {
  readonly options: SendOptions;
  resolve(message: Message): void;
  reject(error: Error): void;
}

const MAX_RESPONSE_BYTES = 64 * 1024 * 1024;
/** How long a live server may keep silent about a request that is not open-ended, in milliseconds. */
const MAX_SILENCE = 30_000;
const UNBIND = encodeRequest({ type: "unbind" });

export class Channel {
  onClose?: () => void;
  /** Answers to an abandoned request may still be on their way, so the channel is not for anyone else. */
  hasAbandoned = false;
  /** Many clients' requests travel on it, so it pays to gather those of a whole turn of the event loop. */
  isShared = false;
  private readonly framer = new Framer();
  private waiters = new Map<number, Waiter>();
  private unsent: Buffer[] = [];
  private lastId = 0;
  private failure?: ConnectionError;
  private silenceTimer?: NodeJS.Timeout;
  private silence = 0;

  constructor(
    private readonly socket: Socket,
    readonly url: string,
    private readonly liveness: Liveness,
  ) {
    socket.on("data", (chunk: Buffer) => this.receive(chunk));
    socket.on("error", (error) => this.fail(error.message));
    socket.on("close", () => this.fail("the connection was closed"));
  }

  get isOpen(): boolean {
    return this.failure === undefined;
  }

  /** Sends an encoded request. `answer` is its last response, and rejects with ConnectionError. */
  send(operation: Buffer, options: SendOptions = {}): { id: number; answer: Promise<Message> } {
    const id = this.nextId();
    const answer = new Promise<Message>((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      if (this.waiters.size === 0) this.restartSilence();
      this.waiters.set(id, { options, resolve, reject });
      this.write(encodeMessage(id, operation, options.controls));
    });
    return { id, answer };
  }

  async request(request: AnsweredRequest, controls?: readonly Control[]): Promise<Result> {
    return decodeResult(await this.send(encodeRequest(request), { controls }).answer);
  }

  async search(request: SearchRequest, controls?: readonly Control[]): Promise<Matches> {
    const [entries, references] = [[] as Entry[], [] as string[]];
    const onPartial = ({ operation }: Message): void => {
      const entry = decodeSearchEntry(operation);
      if (entry) entries.push(entry);
      else references.push(...decodeReferences(operation));
    };
    const result = decodeResult(await this.send(encodeRequest(request), { controls, onPartial }).answer);
    return { entries, references, result };
  }

  /** Tells the server to stop, and rejects the request's answer with `error`. */
  abandon(id: number, error: Error): void {
    const waiter = this.waiters.get(id);
    if (waiter === undefined) return;
    this.hasAbandoned = true;
    this.forget(id);
    this.write(encodeMessage(this.nextId(), encodeRequest({ type: "abandon", id })));
    waiter.reject(error);
  }

  /** Stops reading until `ready`, so that TCP holds the server back. */
  pauseUntil(ready: () => Promise<void>): void {
    if (this.socket.isPaused()) return;
    this.socket.pause();
    void ready().then(() => this.socket.resume());
  }

  /** An idle channel in a pool should not keep the process running. */
  setIdle(isIdle: boolean): void {
    if (isIdle) this.socket.unref();
    else this.socket.ref();
  }

  /** Unbinds. `onClose` is not called. */
  close(): void {
    this.onClose = undefined;
    if (this.failure) return;
    this.unsent.push(encodeMessage(this.nextId(), UNBIND));
    this.flush();
    this.fail("the connection was closed");
  }

  private nextId(): number {
    return (this.lastId = (this.lastId % MAX_MESSAGE_ID) + 1);
  }

  /** Requests that are sent together leave in one packet. */
  private write(bytes: Buffer): void {
    if (this.unsent.push(bytes) > 1) return;
    if (this.isShared) setImmediate(this.flush);
    else process.nextTick(this.flush);
  }

  private readonly flush = (): void => {
    const [first, second] = this.unsent;
    if (first && this.isOpen) this.socket.write(second ? Buffer.concat(this.unsent) : first);
    this.unsent = [];
  };

  private receive(chunk: Buffer): void {
    try {
      this.framer.push(chunk);
      for (let bytes; this.isOpen && (bytes = this.framer.next());) this.deliver(decodeMessage(bytes));
      if ((this.framer.nextSize() ?? 0) > MAX_RESPONSE_BYTES) this.fail("an answer is larger than 64 MiB");
      if (this.waiters.size > 0) this.restartSilence();
    } catch (error) {
      this.fail(`the answer is not LDAP: ${messageOf(error)}`);
    }
  }

  private deliver(message: Message): void {
    if (message.id === 0) return this.fail(`the server ended the connection: ${decodeResult(message).message}`);
    const waiter = this.waiters.get(message.id);
    if (isPartial(message)) return waiter?.options.onPartial?.(message);
    this.forget(message.id);
    waiter?.resolve(message);
  }

  /** A pause ends with the last request, or it would stall whoever uses the channel next. */
  private forget(id: number): void {
    this.waiters.delete(id);
    if (this.waiters.size > 0) return;
    // The tables that a long-lived Map outgrows would keep past requests alive until a full collection.
    this.waiters = new Map();
    if (this.socket.isPaused()) this.socket.resume();
  }

  private restartSilence(): void {
    this.silence = 0;
    if (this.silenceTimer) this.silenceTimer.refresh();
    else this.silenceTimer = setTimeout(() => void this.onSilence(), this.liveness.patience).unref();
  }

  private async onSilence(): Promise<void> {
    if (this.waiters.size === 0) return;
    if (this.socket.isPaused()) return this.restartSilence();
    const silence = (this.silence += this.liveness.patience);
    const mayWait = silence < MAX_SILENCE || [...this.waiters.values()].every(({ options }) => options.isOpenEnded);
    const isAlive = mayWait && (await this.liveness.isAlive());
    if (this.waiters.size === 0 || this.silence !== silence) return;
    if (isAlive) this.silenceTimer?.refresh();
    else this.fail("the server does not answer");
  }

  private fail(reason: string): void {
    if (this.failure) return;
    this.failure = new ConnectionError(`${this.url}: ${reason}`);
    clearTimeout(this.silenceTimer);
    this.socket.destroy();
    for (const waiter of this.waiters.values()) waiter.reject(this.failure);
    this.waiters.clear();
    this.onClose?.();
  }
}
