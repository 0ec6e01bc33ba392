import { BerReader, Tag } from "./ber.js";
import type { Attribute } from "./entry.js";

/** A large attribute that stays encoded until its values are asked for, so that a read can copy or walk it instead. */
export abstract class PackedAttribute implements Attribute {
  constructor(readonly name: string) {}

  get values(): readonly Buffer[] {
    return [...this.each()];
  }

  /** The whole attribute in BER. */
  abstract encode(): Buffer;

  abstract each(): Generator<Buffer, void>;
}

export class EncodedAttribute extends PackedAttribute {
  private decoded?: readonly Buffer[];

  constructor(private readonly encoded: Buffer) {
    super(new BerReader(encoded).enter().text());
  }

  override get values(): readonly Buffer[] {
    return (this.decoded ??= super.values);
  }

  encode(): Buffer {
    return this.encoded;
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
