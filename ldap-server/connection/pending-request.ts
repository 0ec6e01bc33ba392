import { encodeMessage, type Message } from "../../protocol/message.js";
import { encodeResult, resultTagFor } from "../../protocol/responses.js";
import type { Control, Result } from "../../protocol/result.js";
import type { Exchange } from "../directory/directory.js";
import type { Wire } from "./wire.js";

/** A request that has not been answered yet. */
export class PendingRequest implements Exchange {
  readonly id: number;
  operation: Buffer;
  readonly controls: readonly Control[];
  cancelled = false;
  onCancel?: () => void;

  constructor(
    message: Message,
    private readonly wire: Wire,
  ) {
    this.id = message.id;
    this.operation = message.operation;
    this.controls = message.controls;
  }

  send(operation: Buffer, controls?: readonly Control[]): boolean {
    if (!this.cancelled) this.wire.queue(encodeMessage(this.id, operation, controls));
    return !this.wire.isBackedUp;
  }

  drained(): Promise<void> {
    return this.wire.drained();
  }

  /** An abandoned request gets no answer (RFC 4511 section 4.11). */
  finish(result: Result): void {
    const tag = resultTagFor(this.operation);
    if (this.cancelled || tag === undefined) return;
    this.wire.queue(encodeMessage(this.id, encodeResult(result, tag), result.controls));
  }

  cancel(): void {
    this.cancelled = true;
    this.onCancel?.();
  }
}
