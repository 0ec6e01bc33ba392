import fc from "fast-check";
import { expect, test } from "vitest";
import { readLdif } from "../../protocol/ldif/reader.js";
import { formatEntry } from "../../protocol/ldif/writer.js";
import { QUICK } from "../support/random.js";

const SAMPLE = "version: 1\n# a comment,\n  folded\n\ndn: cn=Zoë, dc=x\ncn: Zo\n ë\nsn:: w4U=\n\n\ndn: dc=x\ndc: x\n";
const EXPECTED = [
  ["cn=Zoë, dc=x", "cn=Zoë", "sn=Å"],
  ["dc=x", "dc=x"],
];

function read(bytes, { size = 7, encoding } = {}) {
  const chunks = [];
  for (let start = 0; start < bytes.length; start += size) chunks.push(bytes.subarray(start, start + size));
  return [...readLdif(chunks, encoding)];
}
const flat = (records) => records.map(({ dn, fields }) => [dn, ...fields.map(({ name, value }) => `${name}=${value}`)]);

test.each([
  ["UTF-8", Buffer.from(SAMPLE)],
  ["a byte-order mark", Buffer.from(`\ufeff${SAMPLE}`)],
  ["CRLF", Buffer.from(SAMPLE.replaceAll("\n", "\r\n"))],
  ["CR", Buffer.from(SAMPLE.replaceAll("\n", "\r"))],
  ["no final newline", Buffer.from(SAMPLE.trimEnd())],
  ["spaces on blank lines", Buffer.from(SAMPLE.replaceAll("\n\n", "\n  \n"))],
  ["UTF-16LE", Buffer.from(`\ufeff${SAMPLE}`, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${SAMPLE}`, "utf16le").swap16()],
  ["UTF-16 without a mark", Buffer.from(SAMPLE, "utf16le")],
  [
    "a fold inside a character",
    Buffer.from(Buffer.from(SAMPLE).toString("latin1").replace("Zo\n \xc3", "Zo\xc3\n "), "latin1"),
  ],
  ["ldapsearch's trailer", Buffer.from(`${SAMPLE}\n# search result\nsearch: 2\nresult: 0 Success\n`)],
])("reads a file with %s", (_name, bytes) => {
  expect(flat(read(bytes))).toEqual(EXPECTED);
});

test("a legacy code page is read if it is named, and refused with the cure if it is not", () => {
  const bytes = Buffer.from(SAMPLE, "latin1");
  expect(flat(read(bytes, { encoding: "windows-1252" }))).toEqual(EXPECTED);
  const inBase64 = Buffer.from("dn:: bz3W\ncn:: TfxsbGVy\n");
  expect(flat(read(inBase64, { encoding: "windows-1252" }))).toEqual([["o=Ö", "cn=Müller"]]);
  expect(() => read(inBase64)).toThrow(/line 1: .*not UTF-8/);
  expect(() => read(bytes)).toThrow(/line 5: .*not UTF-8.*--encoding/);
  expect(flat(read(Buffer.from("dn: o=\x80\x8a\n", "latin1"), { encoding: "windows-1252" }))).toEqual([["o=€Š"]]);
});

test.each([
  ["dn: a=b\nno colon\n", /line 2: expected "name: value"/],
  ["dn: a=b\ncn:: !!!!\n", /line 2: .*base64/],
  ["dn: a=b\ncn:< file:///etc/passwd\n", /line 2: .*another file/],
  ["dn: a=b\nchangetype: modify\n", /line 2: .*ldapmodify/],
  ["dn: a=b\ncn: x\ndn: c=d\n", /line 3: a blank line/],
  ["dn: a=b\n\ncn: x\n", /line 3: .*"dn:"/],
  ["dn: a=b\n\nsearch: 2\nresult: 4 Size limit exceeded\n", /line 4: .*did not finish/],
])("%j is refused with line and cause", (text, message) => {
  expect(() => read(Buffer.from(text))).toThrow(message);
});

test("spaces alone after a long line end the entry if another follows, and otherwise the value", () => {
  const long = "x".repeat(80);
  expect(flat(read(Buffer.from(`dn: a=b\nc: ${long}\n  \ndn: d=e\nc: ${long}\n  \nf: g\n`)))).toEqual([
    ["a=b", `c=${long}`],
    ["d=e", `c=${long} `, "f=g"],
  ]);
});

test("any value survives writing and reading", () => {
  const edgy = fc.string({ unit: fc.constantFrom(..." :<#\r\n\ta") }).map((text) => Buffer.from(text));
  const values = fc.array(
    fc.oneof(
      edgy,
      fc.uint8Array().map((array) => Buffer.from(array)),
    ),
  );
  const property = fc.property(values, fc.integer({ min: 4, max: 50 }), (written, size) => {
    const text = formatEntry({ dn: "cn=ü", attributes: [{ name: "a", values: written }] });
    expect(read(Buffer.from(text), { size })[0].fields.map(({ value }) => value)).toEqual(written);
  });
  fc.assert(property, QUICK);
});
