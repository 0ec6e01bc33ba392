/** A bound connection to one of the fronts, which moves to another when that is safe. */
import { type Control, requireSuccess, type Result, ResultCode } from "../protocol/result.js";
import { type Channel, ConnectionError } from "../transport/channel.js";
import type { Endpoints } from "../transport/endpoints.js";
import type { Pool } from "../transport/pool.js";

export interface Binding {
  readonly name: string;
  readonly secret: string;
  readonly controls: readonly Control[];
}

export class Link {
  /** The controls that the latest bind was answered with. */
  bindControls?: readonly Control[];
  private current?: Promise<Channel>;
  private running = 0;
  private isReleased = false;
  readonly #binding: Binding | undefined;

  constructor(
    private readonly endpoints: Endpoints,
    private readonly pool: Pool,
    binding: Binding | undefined,
  ) {
    this.#binding = binding;
  }

  /** Connects and binds if that has not happened yet. */
  channel(): Promise<Channel> {
    if (this.isReleased) return Promise.reject(new Error("the session has ended; await all its work in the callback"));
    return (this.current ??= this.open());
  }

  /** Sends once. If the connection breaks, nobody knows whether a write happened, so it is not sent again. */
  async once<Value>(send: (channel: Channel) => Promise<Value>): Promise<Value> {
    this.running++;
    try {
      return await send(await this.channel());
    } finally {
      this.running--;
    }
  }

  /** For a request that changes nothing: tries it on each front, if the one before fails. */
  async repeatable<Value>(
    send: (channel: Channel) => Promise<Value>,
    resultOf: (value: Value) => Result,
  ): Promise<Value> {
    for (let remaining = this.endpoints.count - 1; ; remaining--) {
      const attempt = this.channel();
      const channel = await attempt;
      try {
        const value = await this.once(() => send(channel));
        if (resultOf(value).code !== ResultCode.unavailable || remaining === 0) return value;
      } catch (error) {
        if (!(error instanceof ConnectionError) || remaining === 0) throw error;
      }
      this.endpoints.giveUpOn(channel.url);
      if (this.current === attempt) this.current = undefined;
      channel.close();
    }
  }

  async release(): Promise<void> {
    this.isReleased = true;
    const channel = await this.current?.catch(() => undefined);
    if (channel && this.running === 0) this.pool.give(channel);
    else channel?.close();
  }

  private async open(): Promise<Channel> {
    const warm = this.#binding && this.pool.take();
    try {
      if (warm) return await this.bind(warm);
    } catch (error) {
      warm?.close();
      if (!(error instanceof ConnectionError)) throw error;
    }
    return this.endpoints.connect((channel) => this.bind(channel));
  }

  private async bind(channel: Channel): Promise<Channel> {
    if (this.#binding === undefined) return channel;
    const { name, secret, controls } = this.#binding;
    const result = await channel.request({ type: "bind", version: 3, name, secret: Buffer.from(secret) }, controls);
    // This front is up but its directory is not; another front's may be.
    if (result.code === ResultCode.unavailable) throw new ConnectionError(`${channel.url}: ${result.message}`);
    this.bindControls = requireSuccess(result).controls;
    return channel;
  }
}
