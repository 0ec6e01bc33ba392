/** Bounds the work of matching one entry, and lets it stop in the middle and go on later. */
import type { Attribute } from "./entry.js";
import { eachValue } from "./packed-attribute.js";
import { LdapError, ResultCode } from "./result.js";
import { describe, type Description } from "./schema/attributes.js";

/** What a match gives when its time is up. Ask again, with the same candidate. */
export const PAUSED = Symbol("paused");
export type Verdict = boolean | undefined | typeof PAUSED;
export type ValueTest = (value: Buffer) => boolean;

/** Roughly how many bytes may be compared for one entry before the next term is refused. */
const MAX_WORK = 1024 * 1024;
const WORK_PER_ITEM = 32;
/** The clock is read about once a quarter of a millisecond, and so never for a small entry. */
const WORK_BETWEEN_LOOKS = 2048;

export function tooCostly(): LdapError {
  return new LdapError(ResultCode.adminLimitExceeded, "the filter is too costly for this entry");
}

export class MatchWork {
  /** By `performance.now()`. */
  deadline = Infinity;
  private spent = 0;
  private sinceLook = 0;
  /** The values that the paused term has yet to test. Only one term is ever under way. */
  private rest?: Iterator<Buffer, void>;

  startEntry(): void {
    this.spent = 0;
  }

  /** Counts work that is no comparison, and says whether the time is up. */
  isOver(bytes: number): boolean {
    if ((this.sinceLook += WORK_PER_ITEM + bytes) < WORK_BETWEEN_LOOKS) return false;
    this.sinceLook = 0;
    return performance.now() >= this.deadline;
  }

  /** Whether any value of a suitable attribute passes the test. */
  some(attributes: readonly Attribute[], isSuitable: (held: Description) => boolean, test: ValueTest): Verdict {
    let values = this.rest;
    this.rest = undefined;
    if (values === undefined) {
      if (this.spent > MAX_WORK) throw tooCostly();
      this.spent += attributes.length;
      this.sinceLook += attributes.length;
      const suitable = attributes.filter(({ name }) => isSuitable(describe(name)));
      const [first] = suitable;
      if (first === undefined) return false;
      values = suitable.length === 1 ? eachValue(first) : valuesOfAll(suitable);
    }
    for (let next; !(next = values.next()).done;) {
      this.spent += WORK_PER_ITEM + next.value.length;
      if (test(next.value)) return true;
      if (!this.isOver(next.value.length)) continue;
      this.rest = values;
      return PAUSED;
    }
    return false;
  }
}

function* valuesOfAll(attributes: readonly Attribute[]): Generator<Buffer, void> {
  for (const attribute of attributes) yield* eachValue(attribute);
}
