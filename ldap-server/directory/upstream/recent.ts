import { LRUCache } from "lru-cache";

/** In milliseconds from when the question was sent, so that no answer in use is as much as a second old. */
const MAX_AGE = 900;
const MAX_ANSWERS = 20_000;

/** The upstream's answers of the last second. Those who ask while an answer is on its way share it. */
export class Recent<Value> {
  private readonly answers = new LRUCache<string, { askedAt: number; answer: Promise<Value> }>({
    maxSize: MAX_ANSWERS * 256,
    sizeCalculation: (_answer, key) => Math.max(256, key.length),
  });

  constructor(
    private readonly ask: (key: string) => Promise<Value>,
    private readonly maxAge = MAX_AGE,
  ) {}

  get(key: string, fresh = false): Promise<Value> {
    const now = performance.now();
    const known = fresh ? undefined : this.answers.get(key);
    if (known !== undefined && now - known.askedAt < this.maxAge) return known.answer;
    const answer = this.ask(key);
    this.answers.set(key, { askedAt: now, answer });
    answer.catch(() => this.answers.peek(key)?.answer === answer && this.forget(key));
    return answer;
  }

  forget(key: string): void {
    this.answers.delete(key);
  }

  clear(): void {
    this.answers.clear();
  }
}
