/** Tunes V8 for a busy server. Nothing here changes what the server does. */
import { Socket } from "node:net";
import { setFlagsFromString } from "node:v8";

/**
 * Left alone, V8 lets the heap of a busy server grow to several times what it holds, although nearly all of a
 * request's objects are dead within a millisecond. These keep the young generation at its first size, where collecting
 * it and freeing its buffers is too quick to share among threads, and collect the old one whenever it has grown by a third.
 */
const FLAGS = [
  "--semi-space-growth-factor=1",
  "--no-parallel-scavenge",
  "--no-concurrent-array-buffer-sweeping",
  "--heap-growing-percent=33",
];

/** An admin who gives Node a --max-semi-space-size wants it to decide. */
export function keepHeapSmall(): void {
  if (/semi.space/.test([process.env.NODE_OPTIONS, ...process.execArgv].join(" "))) return;
  for (const flag of FLAGS) setFlagsFromString(flag);
}

/**
 * Each new Socket copies its options with a spread and then adds to the copy. In Node 20, that makes several new hidden
 * classes for every connection, which only a full collection removes. V8 stops doing so once it has seen options of many
 * shapes there.
 */
export function makeSocketsCheap(): void {
  for (let shape = 0; shape < 64; shape++) new Socket({ [`shape${shape}`]: true });
}
