/** An entry as the store has it, and its encoding there. */
import { BerReader, integer, octets, sequence, Tag } from "../../../protocol/ber.js";
import type { Dn } from "../../../protocol/dn.js";
import { type Attribute, encodeAttribute, type Entry } from "../../../protocol/entry.js";
import { EncodedAttribute } from "../../../protocol/packed-attribute.js";
import { type Buckets, MemberList } from "./member-list.js";

export interface StoredEntry {
  readonly id: number;
  readonly dn: Dn;
  readonly attributes: readonly Attribute[];
}

const PACKED_BYTES = 8 * 1024;

export function asEntry({ dn, attributes }: StoredEntry): Entry {
  return { dn: dn.text, attributes };
}

/** It is the BER of LDAP's own entries, except that a list which is kept apart has its length in place of its values. */
export function encodeStored({ dn, attributes }: Entry): Buffer {
  const encoded = attributes.map((each) =>
    each instanceof MemberList ? sequence([octets(each.name), integer(each.size)]) : encodeAttribute(each),
  );
  return sequence([octets(dn), sequence(encoded)]);
}

export function decodeStored(bytes: Buffer, bucketsOf: (name: string) => Buckets): Entry {
  const read = (source: BerReader): Attribute => {
    const reader = source.enter();
    const name = reader.text();
    if (reader.tag === Tag.integer) return new MemberList(name, bucketsOf(name), reader.integer());
    return { name, values: reader.list(Tag.set, (values) => values.bytes()) };
  };
  const readOrPack = (source: BerReader): Attribute => {
    const element = source.element();
    return element.length < PACKED_BYTES ? read(new BerReader(element)) : new EncodedAttribute(element);
  };
  const reader = new BerReader(bytes).enter();
  return { dn: reader.text(), attributes: reader.list(Tag.sequence, bytes.length < PACKED_BYTES ? read : readOrPack) };
}
