/** Gives out uidNumbers and gidNumbers from one series. A number goes to whoever first adds its state record. */
import type { Config } from "../../dse/config.js";
import type { Attribute } from "../../protocol/entry.js";
import { NEXT_NUMBER } from "../../protocol/person.js";
import { hasCode, LdapError, ResultCode } from "../../protocol/result.js";
import { describe } from "../../protocol/schema/attributes.js";
import { usedName, usedNumber } from "./departures.js";
import type { Directory } from "./directory.js";

const COUNTER = { kind: "next-number", owner: "numbers", id: "unix" } as const;
/** Debian and systemd keep these for themselves, `nobody` among them. */
const RESERVED = { from: 60_000, until: 65_536 };
/** A number this far above the first belongs to some other series. */
const SERIES_LENGTH = 50_000;
const MAX_TRIES = 10_000;

const isRequest = (name: string, value: Buffer): boolean =>
  value.length === NEXT_NUMBER.length &&
  String(value) === NEXT_NUMBER &&
  /^[ug]idnumber$/.test(describe(name).type.key);

export function asksForNumber(attributes: readonly Attribute[]): boolean {
  return attributes.some(({ name, values }) => values.some((value) => isRequest(name, value)));
}

export class UnixNumbers {
  constructor(
    private readonly config: Config,
    private readonly directory: Directory,
  ) {}

  /** Runs `write` with a number in place of each request for one. If `write` is refused, the number is given back. */
  async filling<Item extends Attribute, Value>(
    attributes: readonly Item[],
    write: (filled: Item[]) => Promise<Value>,
    wasMade: (value: Value) => boolean = () => true,
  ): Promise<Value> {
    if (!asksForNumber(attributes)) return write([...attributes]);
    const { state } = this.directory;
    const usedHome = await this.usedHomeIn(attributes);
    const number = await this.reserve();
    const fill = (name: string, value: Buffer): Buffer => {
      if (value === usedHome) return Buffer.from(`${String(value)}.${number}`);
      return isRequest(name, value) ? Buffer.from(String(number)) : value;
    };
    let isUsed = true;
    try {
      const value = await write(
        attributes.map((each) => ({ ...each, values: each.values.map((one) => fill(each.name, one)) })),
      );
      isUsed = wasMade(value);
      return value;
    } catch (error) {
      // After a broken connection the write may have been made.
      isUsed = hasCode(error, ResultCode.unavailable);
      throw error;
    } finally {
      // If either fails, the cost is a gap in the series or a few more tries next time.
      await (isUsed ? state.update({ ...COUNTER, number: number + 1 }) : state.remove(usedNumber(number))).catch(
        () => undefined,
      );
    }
  }

  /** The home folder, if it is named after someone who has left or been renamed, and so holds their files. */
  private async usedHomeIn(attributes: readonly Attribute[]): Promise<Buffer | undefined> {
    const home = attributes.find(({ name }) => describe(name).type.key === "homedirectory")?.values[0];
    const uid = /^\/home\/([^/]+)$/.exec(String(home))?.[1];
    return uid && (await this.directory.state.of(usedName(uid).owner, true)).records.length > 0 ? home : undefined;
  }

  private async reserve(): Promise<number> {
    const { directory } = this;
    if (!(await directory.canSeeNumbers())) {
      throw new LdapError(
        ResultCode.unwillingToPerform,
        'the front cannot see which Unix numbers are taken; run "fernbind check"',
      );
    }
    let number = await this.startingPoint();
    for (let tries = 0; tries < MAX_TRIES; tries++, number++) {
      if (number >= RESERVED.from && number < RESERVED.until) number = RESERVED.until;
      if (!(await directory.holdsNumber(number)) && (await directory.state.add(usedNumber(number)))) return number;
    }
    throw new LdapError(
      ResultCode.adminLimitExceeded,
      "no Unix number is free nearby; raise fernbind-first-unix-number",
    );
  }

  /**
   * Where to look for a free number. The first search starts above all numbers in use, because a gap among them may be
   * the number of someone who has left.
   */
  private async startingPoint(): Promise<number> {
    const { firstUnixNumber: first } = this.config.settings;
    const [counter] = (await this.directory.state.of(COUNTER.owner, true)).records;
    if (counter?.kind === "next-number") return Math.max(first, counter.number);
    let number = first;
    for await (const used of this.directory.numbersInUse()) {
      if (used >= number && used < first + SERIES_LENGTH) number = used + 1;
    }
    await this.directory.state.add({ ...COUNTER, number });
    return number;
  }
}
