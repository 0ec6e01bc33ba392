/**
 * SHA-crypt ($5$ and $6$), from Ulrich Drepper's specification. The `unixcrypt` package gets it wrong for passwords
 * whose length is a multiple of the digest's, and blocks while it works.
 */
import { hash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";

const FORM = /^\$([56])\$(?:rounds=(\d{1,9})\$)?([^$]{0,16})\$([./\w]+)$/;
const ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const DEFAULT_ROUNDS = 5000;
const FEWEST_ROUNDS = 1000;
/** About a quarter of a millisecond, after which other clients get their turn. */
const ROUNDS_PER_TURN = 100;
const NOTHING = Buffer.alloc(0);

/** The checksum that `stored` holds, and the one that `password` gives with the same salt and rounds. */
export async function shaCryptChecksums(password: Buffer, stored: string): Promise<[Buffer, Buffer]> {
  const [, variant, rounds = DEFAULT_ROUNDS, saltText = "", checksum] = FORM.exec(stored) ?? [];
  if (checksum === undefined) throw new Error("not a SHA-crypt hash");
  const digest = (...parts: Buffer[]): Buffer =>
    hash(variant === "5" ? "sha256" : "sha512", Buffer.concat(parts), "buffer");
  const repeat = (bytes: Buffer, length: number): Buffer => (length === 0 ? NOTHING : Buffer.alloc(length, bytes));
  const salt = Buffer.from(saltText);

  const alternate = digest(password, salt, password);
  const byBit = [...password.length.toString(2)].reverse().map((bit) => (bit === "1" ? alternate : password));
  let state = digest(password, salt, repeat(alternate, password.length), ...byBit);
  const passwordMix = repeat(digest(repeat(password, password.length ** 2)), password.length);
  const saltMix = repeat(digest(repeat(salt, salt.length * (16 + state.readUInt8(0)))), salt.length);
  for (let round = 0; round < Math.max(FEWEST_ROUNDS, Number(rounds)); round++) {
    const [first, last] = round % 2 ? [passwordMix, state] : [state, passwordMix];
    state = digest(first, round % 3 ? saltMix : NOTHING, round % 7 ? passwordMix : NOTHING, last);
    if (round % ROUNDS_PER_TURN === 0) await nextTurn();
  }
  return [Buffer.from(checksum), Buffer.from(encode(state))];
}

/** Takes one byte from each third of the digest, in an order that rotates, and writes six bits at a time. */
function encode(state: Buffer): string {
  const third = Math.floor(state.length / 3);
  const rotation = state.length === 64 ? 1 : 2;
  const characters = (value: number, count: number): string =>
    Array.from({ length: count }, (_, index) => ALPHABET[(value >> (6 * index)) & 63]).join("");
  let text = "";
  for (let group = 0; group < third; group++) {
    const byte = (place: number): number => state.readUInt8(group + third * ((place + rotation * group) % 3));
    text += characters((byte(0) << 16) | (byte(1) << 8) | byte(2), 4);
  }
  const rest = state.length - 3 * third;
  return text + characters(state.readUIntLE(3 * third, rest), rest + 1);
}
