/** An entry's attributes while they are being changed, with LDAP's rules on values (RFC 4511 section 4.6). */
import type { Rdn } from "../../../protocol/dn.js";
import type { Attribute } from "../../../protocol/entry.js";
import type { Change } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";

export class Draft {
  private readonly byKey = new Map<string, Attribute>();

  constructor(attributes: readonly Attribute[] = []) {
    for (const each of attributes) this.byKey.set(describe(each.name).key, each);
  }

  get attributes(): Attribute[] {
    return [...this.byKey.values()];
  }

  values(name: string): readonly Buffer[] {
    return this.byKey.get(describe(name).key)?.values ?? [];
  }

  texts(name: string): string[] {
    return this.values(name).map(String);
  }

  has(name: string, value: Buffer): boolean {
    const { type } = describe(name);
    const wanted = valueKey(type, value);
    return this.values(name).some((held) => valueKey(type, held) === wanted);
  }

  /** No values remove the attribute. */
  set(name: string, values: readonly Buffer[]): void {
    const description = describe(name);
    if (values.length === 0) this.byKey.delete(description.key);
    else this.byKey.set(description.key, { name: description.name, values });
  }

  setText(name: string, text: string): void {
    this.set(name, [Buffer.from(text)]);
  }

  /** Adds the values that are not there yet, and returns whether all of them were new. */
  merge(name: string, values: readonly Buffer[]): boolean {
    const all = [...this.values(name), ...values];
    const distinct = all.length === 1 ? all : [...this.keyed(name, all).values()];
    this.set(name, distinct);
    return distinct.length === all.length;
  }

  /** Removes the values that are there, and returns whether all of them were. */
  drop(name: string, values: readonly Buffer[]): boolean {
    const held = this.keyed(name, this.values(name));
    const missing = [...this.keyed(name, values).keys()].filter((key) => !held.delete(key));
    this.set(name, [...held.values()]);
    return missing.length === 0;
  }

  addNamingValues(rdn: Rdn): void {
    for (const { type, value } of rdn) this.merge(type.name, [Buffer.from(value)]);
  }

  apply({ operation, name, values }: Change): void {
    const refuse = (code: number, problem: string): never => {
      throw new LdapError(code, `${describe(name).name}: ${problem}`);
    };
    const isThere = this.values(name).length > 0;
    const comparesValues = values.length > 0 && (operation === "delete" || (operation === "add" && isThere));
    if (comparesValues && !describe(name).type.equality) {
      refuse(ResultCode.inappropriateMatching, "its values cannot be compared, so replace them as a whole");
    }
    if (!isThere && (operation === "delete" || operation === "increment")) {
      refuse(ResultCode.noSuchAttribute, "the entry has no such attribute");
    }
    if (operation === "increment") {
      if (describe(name).type.equality !== "integerMatch") refuse(ResultCode.constraintViolation, "not an integer");
      if (values.length !== 1) refuse(ResultCode.protocolError, "an increment takes one value");
      const all = [...values, ...this.values(name)].map(String);
      if (!all.every((text) => /^-?\d{1,100}$/.test(text))) refuse(ResultCode.constraintViolation, "out of range");
      const sums = this.texts(name).map((held) => Buffer.from(String(BigInt(held) + BigInt(String(values[0])))));
      this.set(name, sums);
    } else if (operation === "delete") {
      if (values.length === 0) this.set(name, []);
      else if (!this.drop(name, values)) refuse(ResultCode.noSuchAttribute, "the entry has no such value");
    } else {
      if (operation === "replace") this.set(name, []);
      else if (values.length === 0) refuse(ResultCode.protocolError, "there is no value to add");
      if (!this.merge(name, values)) refuse(ResultCode.attributeOrValueExists, "that value is already there");
    }
  }

  private keyed(name: string, values: readonly Buffer[]): Map<string, Buffer> {
    const { type } = describe(name);
    const keyed = new Map<string, Buffer>();
    for (const value of values) {
      const key = valueKey(type, value);
      if (!keyed.has(key)) keyed.set(key, value);
    }
    return keyed;
  }
}
