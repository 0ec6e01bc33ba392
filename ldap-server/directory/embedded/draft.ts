/** An entry's attributes while they are being changed, with LDAP's rules on values (RFC 4511 section 4.6). */
import type { Rdn } from "../../../protocol/dn.js";
import type { Attribute } from "../../../protocol/entry.js";
import type { Change } from "../../../protocol/requests.js";
import { LdapError, ResultCode } from "../../../protocol/result.js";
import { describe } from "../../../protocol/schema/attributes.js";
import { valueKey } from "../../../protocol/schema/matching-rules.js";
import { MemberList } from "./member-list.js";

/** Values are keyed by their normal form when they are first compared, and only once. */
interface Slot {
  readonly name: string;
  values: readonly Buffer[] | Keyed;
}

type Keyed = Map<string, Buffer> | MemberList;

function attributeOf({ name, values }: Slot): Attribute {
  if (values instanceof MemberList) return values;
  return { name, values: values instanceof Map ? [...values.values()] : values };
}

export class Draft {
  /** None is empty. */
  private readonly slots = new Map<string, Slot>();

  constructor(attributes: readonly Attribute[] = []) {
    for (const each of attributes) {
      if (each instanceof MemberList) this.slots.set(describe(each.name).key, { name: each.name, values: each.copy() });
      else this.set(each.name, each.values);
    }
  }

  get attributes(): Attribute[] {
    return [...this.slots.values()].map(attributeOf);
  }

  values(name: string): readonly Buffer[] {
    const slot = this.slots.get(describe(name).key);
    return slot ? attributeOf(slot).values : [];
  }

  texts(name: string): string[] {
    return this.values(name).map(String);
  }

  holds(name: string): boolean {
    return this.slots.has(describe(name).key);
  }

  has(name: string, value: Buffer): boolean {
    return this.keyed(name).has(valueKey(describe(name).type, value));
  }

  /** No values remove the attribute. */
  set(name: string, values: readonly Buffer[]): void {
    const description = describe(name);
    if (values.length === 0) this.slots.delete(description.key);
    else this.slots.set(description.key, { name: description.name, values });
  }

  setText(name: string, text: string): void {
    this.set(name, [Buffer.from(text)]);
  }

  /** Adds the values that are not there yet, and returns whether all of them were new. */
  merge(name: string, values: readonly Buffer[]): boolean {
    if (values.length <= 1 && !this.holds(name)) {
      this.set(name, values);
      return true;
    }
    const before = this.keyed(name).size;
    if (before === 0) this.set(name, values);
    const held = this.keyed(name);
    if (before > 0) addKeyed(held, name, values);
    return held.size === before + values.length;
  }

  /** Removes the values that are there, and returns whether all of them were. */
  drop(name: string, values: readonly Buffer[]): boolean {
    const held = this.keyed(name);
    const missing = [...addKeyed(new Map<string, Buffer>(), name, values).keys()].filter((key) => !held.delete(key));
    if (held.size === 0) this.set(name, []);
    return missing.length === 0;
  }

  addNamingValues(rdn: Rdn): void {
    for (const { type, value } of rdn) this.merge(type.name, [Buffer.from(value)]);
  }

  apply({ operation, name, values }: Change): void {
    const { type } = describe(name);
    const refuse = (code: number, problem: string): never => {
      throw new LdapError(code, `${type.name}: ${problem}`);
    };
    const isThere = this.holds(name);
    const comparesValues = values.length > 0 && (operation === "delete" || (operation === "add" && isThere));
    if (comparesValues && !type.equality) {
      refuse(ResultCode.inappropriateMatching, "its values cannot be compared, so replace them as a whole");
    }
    if (!isThere && (operation === "delete" || operation === "increment")) {
      refuse(ResultCode.noSuchAttribute, "the entry has no such attribute");
    }
    if (operation === "increment") {
      if (type.equality !== "integerMatch") refuse(ResultCode.constraintViolation, "not an integer");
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

  private keyed(name: string): Keyed {
    const slot = this.slots.get(describe(name).key);
    if (slot === undefined) return new Map();
    const { values } = slot;
    if (values instanceof Map || values instanceof MemberList) return values;
    return (slot.values = addKeyed(new Map<string, Buffer>(), name, values));
  }
}

/** Of two values that are the same, the first keeps its spelling. */
function addKeyed<Values extends Keyed>(keyed: Values, name: string, values: readonly Buffer[]): Values {
  const { type } = describe(name);
  for (const value of values) {
    const key = valueKey(type, value);
    if (!keyed.has(key)) keyed.set(key, value);
  }
  return keyed;
}
