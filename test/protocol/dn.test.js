import fc from "fast-check";
import { expect, test } from "vitest";
import { Dn, escapeDnValue, parentKey } from "../../protocol/dn.js";
import { QUICK } from "../support/random.js";

test.each([
  ["uid=Ann,dc=Example", "UID = ann , DC=example"],
  ["uid=Ann,dc=x", "userid=\\41nn;0.9.2342.19200300.100.1.25=x"],
  ["cn=a\\,b,dc=x", 'cn="a,b",dc=x'],
  ["cn=a+sn=b,dc=x", "sn=B + cn=A,dc=x"],
  ["cn=Çéliné  Ändrè", "cn=c\u0327E\u0301LINÉ ändrè"],
  ["cn=ΟΔΟΣ", "cn=οδοσ"],
  ["cn=ab", "cn=#04026162"],
  ["ou=fernbind", "OID.2.5.4.11=ｆernbind\\20"],
])("%s and %s are one name", (left, right) => {
  expect(Dn.parse(left).key).toBe(Dn.parse(right).key);
});

test.each([
  ["cn=a\\,dc=x", "cn=a,dc=x"],
  ["cn=a\\+sn=b", "cn=a+sn=b"],
  ["cn=a\\00cn=b", "cn=b,cn=a"],
  ["cn=a\\\\2b", "cn=a\\2b"],
  ["homeDirectory=/A", "homeDirectory=/a"],
])("%s and %s are two names", (left, right) => {
  expect(Dn.parse(left).key).not.toBe(Dn.parse(right).key);
});

test.each([
  "cn",
  "=a",
  "cn=",
  "cn=a,",
  "cn=a,,dc=x",
  "cn=a\\",
  "cn=\\zz",
  "cn=\\ff",
  'cn="a',
  "cn=a<b",
  "c n=a",
  "cn=#zz",
  "2.05=a",
])("%s is no DN", (text) => expect(Dn.tryParse(text)).toBeUndefined());

test("values keep their spelling, backslashes and edge spaces included", () => {
  expect(Dn.parse("CN=Back\\\\slash\\ , OU=Ünï").text).toBe("cn=Back\\\\slash\\20,ou=Ünï");
});

test("any text survives as one value of one RDN", () => {
  const awkward = fc.string({ unit: fc.constantFrom(...' #,+;"<>\\=\0\nü'), minLength: 1 });
  const anything = fc.string({ unit: "binary", minLength: 1 }).filter((text) => !text.includes("\ufffd"));
  const base = Dn.parse("dc=x");
  const property = fc.property(fc.oneof(awkward, anything), (value) => {
    const dn = Dn.parse(`cn=${escapeDnValue(value)},dc=x`);
    expect(dn.rdn.map((each) => each.value)).toEqual([value]);
    expect(parentKey(dn.key)).toBe(base.key);
    expect(Dn.parse(dn.text).key).toBe(dn.key);
  });
  fc.assert(property, QUICK);
});

test("a name that only starts like the base is not under it", () => {
  expect(Dn.parse("cn=a,ou=people2,dc=x").isWithin(Dn.parse("ou=people,dc=x"))).toBe(false);
});

test("the short cut for plain names gives what the whole parser gives", () => {
  const piece = fc.constantFrom(
    ..."uid= cn= OU= o= dc= , , a B 1 _ - . @ + ; # é".split(" "),
    " ",
    "  ",
    ",cn=",
    ",dc=",
  );
  const property = fc.property(fc.array(piece, { maxLength: 7 }), (pieces) => {
    const text = `uid=${pieces.join("")}`;
    // A space at the start changes nothing, but is not plain.
    const [quick, whole] = [text, ` ${text}`].map(Dn.tryParse).map((dn) => dn && [dn.text, dn.key, dn.rdns]);
    expect(quick).toEqual(whole);
  });
  fc.assert(property, { ...QUICK, numRuns: 3000 });
});
