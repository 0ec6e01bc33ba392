export const SEED = 20261220;
export const QUICK = { seed: SEED, numRuns: 300 };

/** A small seeded generator, for tests that make their own cases. */
export function seeded(seed = SEED) {
  let state = seed >>> 0 || 1;
  const below = (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
  const pick = (items) => items[below(items.length)];
  return { below, pick, some: (most, make) => Array.from({ length: 1 + below(most) }, make) };
}
