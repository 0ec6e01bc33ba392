import { type BerReader, octets, sequence, Tag } from "./ber.js";

export interface Attribute {
  /** An attribute description: the type, and any options after semicolons. */
  readonly name: string;
  readonly values: readonly Buffer[];
}

export interface Entry {
  readonly dn: string;
  readonly attributes: readonly Attribute[];
}

export function attribute(name: string, ...values: (string | Buffer)[]): Attribute {
  return { name, values: values.map((value) => (typeof value === "string" ? Buffer.from(value) : value)) };
}

/** Builds an entry from plain values. Attributes that are undefined or empty are left out. */
export function entryOf(dn: string, values: Record<string, string | readonly string[] | undefined>): Entry {
  const attributes = Object.entries(values).map(([name, value]) => attribute(name, ...[value ?? []].flat()));
  return { dn, attributes: attributes.filter((each) => each.values.length > 0) };
}

export function valuesOf(entry: Entry, name: string): readonly Buffer[] {
  const wanted = name.toLowerCase();
  const found = entry.attributes.find((each) => each.name.length === name.length && each.name.toLowerCase() === wanted);
  return found?.values ?? [];
}

export function textsOf(entry: Entry, name: string): string[] {
  return valuesOf(entry, name).map((value) => value.toString());
}

export function textOf(entry: Entry, name: string): string | undefined {
  return valuesOf(entry, name)[0]?.toString();
}

export function readAttribute(outer: BerReader): Attribute {
  const reader = outer.enter();
  const result = { name: reader.text(), values: reader.list(Tag.set, (values) => values.bytes()) };
  reader.end();
  return result;
}

export function encodeAttribute({ name, values }: Attribute): Buffer {
  const encoded = values.map((value) => octets(value));
  return sequence([octets(name), sequence(encoded, Tag.set)]);
}

/** An add request and a search result entry have the same shape under different tags. */
export function readEntry(outer: BerReader, tag: number): Entry {
  const reader = outer.enter(tag);
  const entry = { dn: reader.text(), attributes: reader.list(Tag.sequence, readAttribute) };
  reader.end();
  return entry;
}

export function encodeEntry(entry: Entry, tag: number): Buffer {
  return sequence([octets(entry.dn), sequence(entry.attributes.map(encodeAttribute))], tag);
}
