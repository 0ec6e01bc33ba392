import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BerError, BerReader, integer, octets } from "../../protocol/ber.js";
import { encodeFilter, MAX_FILTER_DEPTH, readFilter } from "../../protocol/filter.js";
import { escapeFilterValue, parseFilter } from "../../protocol/filter-text.js";
import { parseGeneralizedTime } from "../../protocol/generalized-time.js";
import { decodeMessage, encodeMessage, Framer } from "../../protocol/message.js";
import { decodeRequest, encodeRequest, searchRequest } from "../../protocol/requests.js";
import { QUICK } from "../support/random.js";

const bytes = fc.uint8Array({ maxLength: 300 }).map((array) => Buffer.from(array));
const text = fc.string({ unit: "binary" });
const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 4 },
    fc.record({
      type: fc.constantFrom("equal", "greaterOrEqual", "lessOrEqual", "approximate"),
      attribute: text,
      value: bytes,
    }),
    fc.record({ type: fc.constant("present"), attribute: text }),
    fc.record({ type: fc.constant("substrings"), attribute: text, initial: bytes, any: fc.array(bytes) }),
    fc.record({ type: fc.constant("extensible"), rule: text, value: bytes, dnAttributes: fc.boolean() }),
    fc.record({ type: fc.constant("not"), filter: tie("filter") }),
    fc.record({ type: fc.constantFrom("and", "or"), filters: fc.array(tie("filter"), { maxLength: 3 }) }),
  ),
}));
const attribute = { name: text, values: fc.array(bytes, { maxLength: 3 }) };
const request = fc.oneof(
  fc.record({ type: fc.constant("bind"), version: fc.nat(127), name: text, secret: bytes }),
  fc.tuple(text, filter, fc.array(text)).map(([dn, one, attributes]) => searchRequest(dn, { filter: one, attributes })),
  fc.record({ type: fc.constant("add"), dn: text, attributes: fc.array(fc.record(attribute)) }),
  fc.record({
    type: fc.constant("modify"),
    dn: text,
    changes: fc.array(fc.record({ ...attribute, operation: fc.constantFrom("add", "delete", "replace") })),
  }),
  fc.record({ type: fc.constant("rename"), dn: text, newRdn: text, deleteOldRdn: fc.boolean(), newParent: text }),
  fc.record({ type: fc.constant("compare"), dn: text, attribute: text, value: bytes }),
  fc.record({ type: fc.constant("extended"), oid: text, value: bytes }),
  fc.record({ type: fc.constant("abandon"), id: fc.nat() }),
);

describe("BER", () => {
  test.each([
    [0, "020100"],
    [127, "02017f"],
    [128, "02020080"],
    [-129, "0202ff7f"],
    [3600, "02020e10"],
  ])("the integer %i is %s", (value, hex) => {
    expect(integer(value).toString("hex")).toBe(hex);
    expect(new BerReader(Buffer.from(hex, "hex")).integer()).toBe(value);
  });

  test.each([127, 128, 255, 256, 65535, 65536])("a value of %i bytes comes back whole", (length) => {
    const value = Buffer.alloc(length, 0x81);
    expect(new BerReader(octets(value)).bytes().equals(value)).toBe(true);
  });

  test.each([
    ["an inner element that overruns its parent", "3003040561626364656667"],
    ["an indefinite length", "308004000000"],
    ["a five-byte length", "30850000000002"],
  ])("refuses %s", (_name, hex) => {
    expect(() => new BerReader(Buffer.from(hex, "hex")).enter().bytes()).toThrow(BerError);
  });
});

test("every request decodes to what was encoded", () => {
  const property = fc.property(request, (one) => {
    expect(decodeRequest(decodeMessage(encodeMessage(7, encodeRequest(one))).operation)).toEqual(one);
  });
  fc.assert(property, QUICK);
});

test("the framer finds the same messages however the stream is cut", () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 });
  const property = fc.property(fc.array(bytes, { maxLength: 8 }), cuts, (values, sizes) => {
    const messages = values.map((value, index) => encodeMessage(index + 1, octets(value)));
    const stream = Buffer.concat(messages);
    const framer = new Framer();
    const found = [];
    for (let start = 0, turn = 0; start < stream.length; turn++) {
      framer.push(stream.subarray(start, (start += sizes[turn % sizes.length])));
      for (let next; (next = framer.next());) found.push(next);
    }
    expect(found).toEqual(messages);
  });
  fc.assert(property, QUICK);
});

describe("filters", () => {
  test("escaped text is always one equality value", () => {
    const property = fc.property(fc.oneof(text, fc.string({ unit: fc.constantFrom(..."*()\\=:&\0a") })), (value) => {
      expect(parseFilter(`(cn=${escapeFilterValue(value)})`)).toEqual({
        type: "equal",
        attribute: "cn",
        value: Buffer.from(value),
      });
    });
    fc.assert(property, QUICK);
  });

  test("substrings and extensible matches are read", () => {
    const [a, b, c] = [..."abc"].map((letter) => Buffer.from(letter));
    expect(parseFilter("cn=a*b*c")).toEqual({ type: "substrings", attribute: "cn", initial: a, any: [b], final: c });
    expect(parseFilter("(ou:dn:2.5.13.5:=a)")).toEqual({
      type: "extensible",
      attribute: "ou",
      rule: "2.5.13.5",
      dnAttributes: true,
      value: a,
    });
  });

  test.each(["(cn=a", "(cn=a))", "(=a)", "(cn=\\zz)", "(cn>=*)", "(:=a)", "(!)", "(cn=a(b)"])(
    "%s is refused",
    (bad) => {
      expect(() => parseFilter(bad)).toThrow(/invalid filter/);
    },
  );

  test("nesting is limited in both forms", () => {
    const nested = (depth) => `${"(!".repeat(depth - 1)}(a=b)${")".repeat(depth - 1)}`;
    const deepest = parseFilter(nested(MAX_FILTER_DEPTH));
    expect(() => parseFilter(nested(MAX_FILTER_DEPTH + 1))).toThrow(/deeper/);
    expect(() => readFilter(new BerReader(encodeFilter({ type: "not", filter: deepest })))).toThrow(/deeper/);
  });
});

test.each([
  ["20240229123456Z", "2024-02-29T12:34:56.000Z"],
  ["202402291234.5+0130", "2024-02-29T11:04:30.000Z"],
  ["2024022912,25-01", "2024-02-29T13:15:00.000Z"],
  ["20230229123456Z", undefined],
  ["20240229123456", undefined],
])("the generalized time %s is %s", (written, expected) => {
  expect(parseGeneralizedTime(written)).toBe(expected && Date.parse(expected));
});
