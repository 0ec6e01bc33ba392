/** Every response of RFC 4511, as a value and as BER. */
import { BerReader, integer, octets, optionalOctets, sequence, Tag } from "./ber.js";
import { type Entry, readEntry } from "./entry.js";
import type { Message } from "./message.js";
import { RequestTag } from "./requests.js";
import { type Result, SUCCESS } from "./result.js";

export const ResponseTag = { entry: 0x64, reference: 0x73, intermediate: 0x79, extended: 0x78 } as const;

const RESULT_TAGS = new Map<number | undefined, number>([
  [RequestTag.bind, 0x61],
  [RequestTag.search, 0x65],
  [RequestTag.modify, 0x67],
  [RequestTag.add, 0x69],
  [RequestTag.delete, 0x6b],
  [RequestTag.rename, 0x6d],
  [RequestTag.compare, 0x6f],
  [RequestTag.extended, ResponseTag.extended],
]);
const REFERRAL_TAG = 0xa3;
const SUCCESS_FIELDS = Buffer.concat([integer(SUCCESS.code, Tag.enumerated), octets(""), octets("")]);

/** The tag of the result that ends an encoded request; undefined if that request gets none. */
export function resultTagFor(request: Buffer): number | undefined {
  return RESULT_TAGS.get(request[0]);
}

export function encodeResult(result: Result, tag: number): Buffer {
  if (result === SUCCESS) return octets(SUCCESS_FIELDS, tag);
  const referrals = result.referrals?.map((url) => octets(url));
  const fields = [
    integer(result.code, Tag.enumerated),
    octets(result.matchedDn ?? ""),
    octets(result.message ?? ""),
    referrals && sequence(referrals, REFERRAL_TAG),
    optionalOctets(result.name, 0x8a),
    optionalOctets(result.value, 0x8b),
  ];
  return sequence(fields, tag);
}

/** Whether more responses to the same request follow this one. */
export function isPartial({ operation: [tag] }: Message): boolean {
  return tag === ResponseTag.entry || tag === ResponseTag.reference || tag === ResponseTag.intermediate;
}

export function decodeResult({ operation, controls }: Message): Result {
  const reader = new BerReader(operation).enter(operation[0]);
  return {
    code: reader.integer(Tag.enumerated),
    matchedDn: reader.text(),
    message: reader.text(),
    referrals: reader.tag === REFERRAL_TAG ? reader.list(REFERRAL_TAG, (urls) => urls.text()) : undefined,
    name: reader.optionalBytes(0x8a)?.toString(),
    value: reader.optionalBytes(0x8b),
    controls,
  };
}

/** The URLs in a partial response; none unless it is a reference. */
export function decodeReferences(operation: Buffer): string[] {
  return operation[0] === ResponseTag.reference
    ? new BerReader(operation).list(ResponseTag.reference, (urls) => urls.text())
    : [];
}

/** The entry in a partial response; undefined if it is a reference or an intermediate response. */
export function decodeSearchEntry(operation: Buffer): Entry | undefined {
  return operation[0] === ResponseTag.entry ? readEntry(new BerReader(operation), ResponseTag.entry) : undefined;
}
