/** How many times its capacity a full memo turns away before it starts anew. */
const PATIENCE = 16;

/**
 * Remembers answers that are cheap to work out again. Once it is full it keeps what it has for a long while. A cache
 * that evicted at each miss would only keep the garbage collector busy when more keys take turns than it can hold.
 */
export class Memo<Value> {
  private readonly values = new Map<string, Value>();
  private turnedAway = 0;
  /** One request often asks the same thing twice in a row, so the latest answer is kept even when there is no room. */
  private latestKey?: string;
  private latestValue?: Value;

  constructor(private readonly capacity: number) {}

  get(key: string): Value | undefined {
    return key === this.latestKey ? this.latestValue : this.values.get(key);
  }

  set(key: string, value: Value): Value {
    this.latestKey = key;
    this.latestValue = value;
    if (this.values.size >= this.capacity && !this.values.has(key)) {
      if (++this.turnedAway < PATIENCE * this.capacity) return value;
      this.turnedAway = 0;
      this.values.clear();
    }
    this.values.set(key, value);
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
}
