import { BerReader, Tag } from "./ber.js";
import type { Attribute } from "./entry.js";

/** A large attribute that stays encoded until its values are asked for, so that a read can copy or walk it instead. */
export class PackedAttribute implements Attribute {
  readonly name: string;
  private decoded?: Buffer[];

  constructor(readonly encoded: Buffer) {
    this.name = new BerReader(encoded).enter().text();
  }

  get values(): readonly Buffer[] {
    return (this.decoded ??= [...this.each()]);
  }

  *each(): Generator<Buffer, void> {
    const reader = new BerReader(this.encoded).enter();
    reader.element();
    for (const values = reader.enter(Tag.set); values.tag !== undefined;) yield values.bytes();
  }
}

export function eachValue(attribute: Attribute): IterableIterator<Buffer> {
  return attribute instanceof PackedAttribute ? attribute.each() : attribute.values[Symbol.iterator]();
}
