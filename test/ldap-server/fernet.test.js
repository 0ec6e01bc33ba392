import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Key } from "../../dse/keys.js";
import { ageProblem, open, seal } from "../../ldap-server/tokens/fernet.js";
import { forge } from "../support/fernet.js";
import { QUICK } from "../support/random.js";
import { FERNET_VECTORS } from "../support/report-missing.js";

describe.skipIf(!existsSync(FERNET_VECTORS))("the specification's vectors", () => {
  const vectors = (name) => JSON.parse(readFileSync(join(FERNET_VECTORS, `${name}.json`), "utf8"));
  const verify = ({ token, secret, now, ttl_sec: lifetime = 60 }) => {
    const opened = open([new Key(Buffer.from(secret, "base64url"))], token);
    return opened && !ageProblem(opened.timestamp * 1000, lifetime, Date.parse(now))
      ? opened.payload?.toString()
      : undefined;
  };

  test("the valid ones open", () => {
    const valid = [...vectors("generate"), ...vectors("verify")];
    expect(valid.map(verify)).toEqual(["hello", "hello"]);
  });

  test("the tests' own Fernet, which sealing is compared with below, gives the very token", () => {
    const [{ secret, src, now, iv, token }] = vectors("generate");
    expect(`${forge(secret, src, Date.parse(now) / 1000, Buffer.from(iv))}==`).toBe(token);
  });

  test("none of the eight invalid ones does", () => {
    expect(vectors("invalid").map(verify)).toEqual(Array(8).fill(undefined));
  });
});

test("what is sealed opens under that key among others, and under no other", () => {
  const [key, other] = [new Key(), new Key()];
  const property = fc.property(
    fc.uint8Array({ minLength: 1, maxLength: 100 }),
    fc.integer({ min: 1000, max: 2 ** 43 }),
    (array, milliseconds) => {
      const [payload, timestamp] = [Buffer.from(array), Math.floor(milliseconds / 1000)];
      const token = seal(key, payload, milliseconds);
      const iv = Buffer.from(token, "base64url").subarray(9, 25);
      expect(token.replace(/=+$/, "")).toBe(forge(key.reveal(), payload, timestamp, iv));
      expect(open([other, key], token)).toMatchObject({ payload, timestamp });
      expect(open([other], token)).toBeUndefined();
    },
  );
  fc.assert(property, QUICK);
});

test("each token has an IV of its own", () => {
  const key = new Key();
  expect(new Set(Array.from({ length: 100 }, () => seal(key, Buffer.from("x"), 1000))).size).toBe(100);
});

test("a token has two spellings, with its padding and without", () => {
  const key = new Key();
  const token = seal(key, Buffer.from("x"), 1000);
  const bare = token.replace(/==$/, "");
  expect([token, bare].map((text) => open([key], text)?.payload.toString())).toEqual(["x", "x"]);
  const strayBits = bare.slice(0, -1) + String.fromCharCode(bare.charCodeAt(bare.length - 1) + 1);
  for (const text of [
    `${bare}=`,
    `${token}=`,
    `${token}\n`,
    ` ${token}`,
    `${bare.slice(0, 9)}.${bare.slice(9)}`,
    strayBits,
  ]) {
    expect(open([key], text), text).toBeUndefined();
  }
});

test("a key prints as its fingerprint", () => {
  const key = new Key();
  expect(JSON.stringify({ key, text: `${key}` })).toBe(
    `{"key":{"fingerprint":"${key.fingerprint}"},"text":"${key.fingerprint}"}`,
  );
});
