/** How many times its capacity a memo turns away before it starts anew. */
const PATIENCE = 16;
/** A full memo that answers fewer questions than this for each key that it turns away costs more than it saves. */
const LEAST_YIELD = 1 / 4;

/**
 * Remembers answers that are cheap to work out again. A cache that evicted at each miss would only keep the garbage
 * collector busy when more keys take turns than it can hold. So once this is full it keeps what it has for a long
 * while, or holds nothing for that while if what it has is seldom asked for.
 */
export class Memo<Value> {
  private readonly values = new Map<string, Value>();
  /** Both are counted from when it became full. */
  private turnedAway = 0;
  private answered = 0;
  private isResting = false;
  /** One request often asks the same thing twice in a row, so the latest answer is kept even when there is no room. */
  private latestKey?: string;
  private latestValue?: Value;

  constructor(private readonly capacity: number) {}

  get(key: string): Value | undefined {
    if (key === this.latestKey) return this.latestValue;
    const value = this.isResting ? undefined : this.values.get(key);
    if (value !== undefined && this.turnedAway > 0) this.answered++;
    return value;
  }

  set(key: string, value: Value): Value {
    this.latestKey = key;
    this.latestValue = value;
    if (!this.isResting && (this.values.size < this.capacity || this.values.has(key))) this.values.set(key, value);
    else this.turnAway();
    return value;
  }

  delete(key: string): void {
    if (key === this.latestKey) this.latestKey = this.latestValue = undefined;
    this.values.delete(key);
  }

  clear(): void {
    this.latestKey = this.latestValue = undefined;
    this.values.clear();
  }

  private turnAway(): void {
    if (++this.turnedAway === PATIENCE * this.capacity) {
      this.values.clear();
      this.turnedAway = this.answered = 0;
      this.isResting = false;
    } else if (this.turnedAway === this.capacity && this.answered < LEAST_YIELD * this.turnedAway) {
      this.values.clear();
      this.isResting = true;
    }
  }
}
