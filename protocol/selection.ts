/** Which attributes a search returns (RFC 4511 section 4.5.1.8, RFC 3673). */
import { octets, sequence } from "./ber.js";
import type { Dn } from "./dn.js";
import { type Attribute, encodeAttribute } from "./entry.js";
import { isSecret } from "./matching.js";
import { PackedAttribute } from "./packed-attribute.js";
import type { SearchRequest } from "./requests.js";
import { ResponseTag } from "./responses.js";
import { covers, describe, type Description, tryDescribe } from "./schema/attributes.js";

export class Selection {
  private readonly allUser: boolean;
  private readonly allOperational: boolean;
  private readonly named: Description[];
  private readonly typesOnly: boolean;

  constructor({ attributes, typesOnly }: SearchRequest) {
    this.allUser = attributes.length === 0 || attributes.includes("*");
    this.allOperational = attributes.includes("+");
    this.named = attributes.map(tryDescribe).filter((description) => description !== undefined);
    this.typesOnly = typesOnly;
  }

  /** Whether this is the default: all user attributes, with their values. */
  get isDefault(): boolean {
    return this.allUser && !this.allOperational && this.named.length === 0 && !this.typesOnly;
  }

  includes(name: string): boolean {
    const held = describe(name);
    if (isSecret(held.type)) return false;
    if (held.type.operational ? this.allOperational : this.allUser) return true;
    return this.named.some((wanted) => covers(wanted, held));
  }

  /** A SearchResultEntry with the selected ones of `attributes`. */
  encode(dn: Dn, attributes: readonly Attribute[]): Buffer {
    const encoded = attributes
      .filter(({ name }) => this.includes(name))
      .map((each) => {
        if (this.typesOnly) return encodeAttribute({ name: each.name, values: [] });
        return each instanceof PackedAttribute ? each.encode() : encodeAttribute(each);
      });
    return sequence([octets(dn.text), sequence(encoded)], ResponseTag.entry);
  }
}
