/** Search filters as a tree, and their BER form (RFC 4511 section 4.5.1.7). */
import { BerError, type BerReader, boolean, octets, optionalOctets, sequence } from "./ber.js";
import { LdapError, ResultCode } from "./result.js";

export interface SubstringsFilter {
  type: "substrings";
  attribute: string;
  initial?: Buffer;
  any: Buffer[];
  final?: Buffer;
}

export interface ExtensibleFilter {
  type: "extensible";
  rule?: string;
  attribute?: string;
  value: Buffer;
  dnAttributes: boolean;
}

export type Comparison = "equal" | "greaterOrEqual" | "lessOrEqual" | "approximate";

export type Filter =
  | { type: "and" | "or"; filters: Filter[] }
  | { type: "not"; filter: Filter }
  | { type: Comparison; attribute: string; value: Buffer }
  | { type: "present"; attribute: string }
  | SubstringsFilter
  | ExtensibleFilter;

export const MAX_FILTER_DEPTH = 64;
export const MAX_FILTER_TERMS = 5000;

const TAGS = {
  and: 0xa0,
  or: 0xa1,
  not: 0xa2,
  equal: 0xa3,
  substrings: 0xa4,
  greaterOrEqual: 0xa5,
  lessOrEqual: 0xa6,
  present: 0x87,
  approximate: 0xa8,
  extensible: 0xa9,
} as const;
const TYPES = new Map(Object.entries(TAGS).map(([type, tag]) => [tag as number, type as Filter["type"]]));

export const EVERYTHING: Filter = { type: "present", attribute: "objectClass" };

export function equal(attribute: string, value: string): Filter {
  return { type: "equal", attribute, value: Buffer.from(value) };
}

export function anyOf(...filters: Filter[]): Filter {
  return { type: "or", filters };
}

export function checkFilterDepth(depth: number): void {
  if (depth > MAX_FILTER_DEPTH) {
    throw new LdapError(ResultCode.adminLimitExceeded, `the filter is nested deeper than ${MAX_FILTER_DEPTH} levels`);
  }
}

export function readFilter(outer: BerReader, depth = 1, count = { terms: 0 }): Filter {
  checkFilterDepth(depth);
  countTerm(count);
  const type = TYPES.get(outer.tag ?? 0);
  if (type === undefined) throw new BerError("unknown filter type");
  if (type === "present") return { type, attribute: outer.text(TAGS.present) };
  if (type === "and" || type === "or") {
    return { type, filters: outer.list(TAGS[type], (inner) => readFilter(inner, depth + 1, count)) };
  }
  const reader = outer.enter(TAGS[type]);
  let filter: Filter;
  if (type === "not") filter = { type, filter: readFilter(reader, depth + 1, count) };
  else if (type === "substrings") filter = readSubstrings(reader, count);
  else if (type === "extensible") filter = readExtensible(reader);
  else filter = { type, attribute: reader.text(), value: reader.bytes() };
  reader.end();
  return filter;
}

function countTerm(count: { terms: number }): void {
  if (++count.terms > MAX_FILTER_TERMS) {
    throw new LdapError(ResultCode.adminLimitExceeded, `the filter has more than ${MAX_FILTER_TERMS} terms`);
  }
}

function readSubstrings(reader: BerReader, count: { terms: number }): Filter {
  const attribute = reader.text();
  const pieces = reader.enter();
  if (pieces.tag === undefined) throw new BerError("a substrings filter has no substring");
  const initial = pieces.optionalBytes(0x80);
  const any: Buffer[] = [];
  for (let piece; (piece = pieces.optionalBytes(0x81)); countTerm(count)) any.push(piece);
  const final = pieces.optionalBytes(0x82);
  pieces.end();
  return { type: "substrings", attribute, initial, any, final };
}

function readExtensible(reader: BerReader): Filter {
  const rule = reader.optionalBytes(0x81)?.toString();
  const attribute = reader.optionalBytes(0x82)?.toString();
  if (rule === undefined && attribute === undefined) throw new BerError("an extensible filter needs a rule or a type");
  const value = reader.bytes(0x83);
  return { type: "extensible", rule, attribute, value, dnAttributes: reader.tag === 0x84 && reader.boolean(0x84) };
}

export function encodeFilter(filter: Filter): Buffer {
  const tag = TAGS[filter.type];
  switch (filter.type) {
    case "and":
    case "or":
      return sequence(filter.filters.map(encodeFilter), tag);
    case "not":
      return sequence([encodeFilter(filter.filter)], tag);
    case "present":
      return octets(filter.attribute, tag);
    case "substrings": {
      const any = filter.any.map((piece) => octets(piece, 0x81));
      const pieces = [optionalOctets(filter.initial, 0x80), ...any, optionalOctets(filter.final, 0x82)];
      return sequence([octets(filter.attribute), sequence(pieces)], tag);
    }
    case "extensible": {
      const names = [optionalOctets(filter.rule, 0x81), optionalOctets(filter.attribute, 0x82)];
      const dnAttributes = filter.dnAttributes ? boolean(true, 0x84) : undefined;
      return sequence([...names, octets(filter.value, 0x83), dnAttributes], tag);
    }
    default:
      return sequence([octets(filter.attribute), octets(filter.value)], tag);
  }
}
