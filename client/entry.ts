import { type Entry as RawEntry, textOf, textsOf, valuesOf } from "../protocol/entry.js";

/** An entry that a search returned. Attribute names are matched in any case. */
export class Entry {
  readonly dn: string;

  constructor(readonly raw: RawEntry) {
    this.dn = raw.dn;
  }

  get names(): string[] {
    return this.raw.attributes.map(({ name }) => name);
  }

  /** The first value, as text. */
  get(name: string): string | undefined {
    return textOf(this.raw, name);
  }

  getAll(name: string): string[] {
    return textsOf(this.raw, name);
  }

  hasClass(name: string): boolean {
    return this.getAll("objectClass").some((each) => each.toLowerCase() === name.toLowerCase());
  }

  getBytes(name: string): Uint8Array[] {
    return [...valuesOf(this.raw, name)];
  }

  toJSON(): { dn: string; attributes: Record<string, string[]> } {
    return { dn: this.dn, attributes: Object.fromEntries(this.names.map((name) => [name, this.getAll(name)])) };
  }
}
