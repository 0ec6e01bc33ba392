import fc from "fast-check";
import { expect, test } from "vitest";
import { Memo } from "../../protocol/memo.js";
import { QUICK } from "../support/random.js";

test("it may forget, but never gives a value that was replaced or deleted", () => {
  const key = fc.constantFrom(..."abcde");
  const property = fc.property(fc.array(fc.tuple(key, fc.option(fc.nat())), { minLength: 45 }), (steps) => {
    const [memo, truth] = [new Memo(2), new Map()];
    for (const [name, value] of steps) {
      for (const store of [memo, truth])
        if (value === null) store.delete(name);
        else store.set(name, value);
      expect(memo.get(name)).toBe(value ?? undefined);
      for (const other of "abcde") expect([undefined, truth.get(other)]).toContain(memo.get(other));
    }
  });
  fc.assert(property, { ...QUICK, numRuns: 50 });
});

test("when it is full it keeps what it has, until those keys have long been out of use", () => {
  const memo = new Memo(2);
  for (const name of "abcde") {
    memo.set(name, name);
    memo.get("a");
  }
  expect([..."abcde"].map((name) => memo.get(name))).toEqual(["a", "b", undefined, undefined, "e"]);
  for (let count = 0; count < 100; count++) memo.set("xy"[count % 2], count);
  expect([..."axy"].map((name) => memo.get(name))).toEqual([undefined, 98, 99]);
});

test("when what it has is seldom asked for, it holds only the latest answer for a while, and then fills again", () => {
  const memo = new Memo(2);
  for (const name of "abcdef") memo.set(name, name);
  expect([..."abcdef"].filter((name) => memo.get(name))).toEqual(["f"]);
  for (let count = 0; count < 100; count++) memo.set("xy"[count % 2], count);
  expect([..."xy"].map((name) => memo.get(name))).toEqual([98, 99]);
});
