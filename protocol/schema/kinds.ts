/** The combinations of syntax and matching rules (RFC 4517) that the attribute table refers to. */

export interface Syntax {
  readonly oid: string;
  readonly name: string;
  /** What a new value must look like, beyond being something that its equality rule can compare. */
  readonly form?: RegExp;
}

export interface Kind {
  readonly syntax: Syntax;
  readonly equality?: string;
  readonly ordering?: string;
  readonly substrings?: string;
}

const PRINTABLE = /^[A-Za-z0-9 '()+,./:=?-]+$/;

function syntax(number: number, name: string, form?: RegExp): Syntax {
  return { oid: `1.3.6.1.4.1.1466.115.121.1.${number}`, name, form };
}

function textual(of: Syntax, family: string): Kind {
  return { syntax: of, equality: `${family}Match`, substrings: `${family}SubstringsMatch` };
}

function ordered(of: Syntax, family: string): Kind {
  return { syntax: of, equality: `${family}Match`, ordering: `${family}OrderingMatch` };
}

const directoryString = syntax(15, "Directory String");
const ia5String = syntax(26, "IA5 String");
const printableString = syntax(44, "Printable String", PRINTABLE);
const integer = syntax(27, "INTEGER");
const text = textual(directoryString, "caseIgnore");

export const KINDS = {
  text,
  unknown: { ...text, ordering: "caseIgnoreOrderingMatch" },
  exactText: textual(directoryString, "caseExact"),
  ascii: textual(ia5String, "caseIgnoreIA5"),
  exactAscii: textual(ia5String, "caseExactIA5"),
  wholeText: { syntax: directoryString, equality: "caseExactMatch" },
  wholeAscii: { syntax: ia5String, equality: "caseIgnoreIA5Match" },
  path: { syntax: ia5String, equality: "caseExactIA5Match" },
  printable: textual(printableString, "caseIgnore"),
  orderedPrintable: { ...textual(printableString, "caseIgnore"), ordering: "caseIgnoreOrderingMatch" },
  country: textual(syntax(11, "Country String", /^[A-Za-z]{2}$/), "caseIgnore"),
  numeric: textual(syntax(36, "Numeric String", /^[0-9 ]+$/), "numericString"),
  address: textual(syntax(41, "Postal Address"), "caseIgnoreList"),
  telephone: textual(syntax(50, "Telephone Number", PRINTABLE), "telephoneNumber"),
  integer: ordered(integer, "integer"),
  count: { syntax: integer, equality: "integerMatch" },
  time: ordered(syntax(24, "Generalized Time"), "generalizedTime"),
  uuid: ordered({ oid: "1.3.6.1.1.16.1", name: "UUID" }, "UUID"),
  boolean: { syntax: syntax(7, "Boolean"), equality: "booleanMatch" },
  bits: { syntax: syntax(6, "Bit String"), equality: "bitStringMatch" },
  dn: { syntax: syntax(12, "DN"), equality: "distinguishedNameMatch" },
  uniqueMember: { syntax: syntax(34, "Name And Optional UID"), equality: "uniqueMemberMatch" },
  oid: { syntax: syntax(38, "OID"), equality: "objectIdentifierMatch" },
  octets: { syntax: syntax(40, "Octet String"), equality: "octetStringMatch" },
  certificate: { syntax: syntax(8, "Certificate"), equality: "octetStringMatch" },
  binary: { syntax: syntax(5, "Binary") },
  jpeg: { syntax: syntax(28, "JPEG") },
  definition: { syntax: directoryString },
  delivery: { syntax: syntax(14, "Delivery Method") },
  faxNumber: { syntax: syntax(22, "Facsimile Telephone Number") },
  guide: { syntax: syntax(25, "Guide") },
  teletex: { syntax: syntax(51, "Teletex Terminal Identifier") },
  telex: { syntax: syntax(52, "Telex Number") },
} satisfies Record<string, Kind>;
