import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import fernet from "fernet";
import { describe, expect, test } from "vitest";
import { Key } from "../../dse/keys.js";
import { ageProblem, open, seal } from "../../ldap-server/tokens/fernet.js";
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

  test("sealing gives the very token", () => {
    const [{ secret, src, now, iv, token }] = vectors("generate");
    expect(
      seal(new Key(Buffer.from(secret, "base64url")), Buffer.from(src), Date.parse(now) / 1000, Buffer.from(iv)),
    ).toBe(token);
  });

  test("none of the eight invalid ones does", () => {
    expect(vectors("invalid").map(verify)).toEqual(Array(8).fill(undefined));
  });
});

test("what is sealed opens under that key among others, and under no other", () => {
  const [key, other] = [new Key(), new Key()];
  const property = fc.property(
    fc.uint8Array({ minLength: 1, maxLength: 100 }),
    fc.integer({ min: 1 }),
    (array, timestamp) => {
      const payload = Buffer.from(array);
      const token = seal(key, payload, timestamp);
      expect(open([other, key], token)).toMatchObject({ payload, timestamp });
      expect(open([other], token)).toBeUndefined();
    },
  );
  fc.assert(property, QUICK);
});

test("the fernet package opens our tokens, and we open its", () => {
  const key = new Key();
  const token = seal(key, Buffer.from("hello"), Math.floor(Date.now() / 1000));
  expect(new fernet.Token({ secret: new fernet.Secret(key.reveal()), token }).decode()).toBe("hello");
  const theirs = new fernet.Token({ secret: new fernet.Secret(key.reveal()) }).encode("hello");
  expect(open([key], theirs).payload.toString()).toBe("hello");
});

test("a token has two spellings, with its padding and without", () => {
  const key = new Key();
  const token = seal(key, Buffer.from("x"), 1);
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
