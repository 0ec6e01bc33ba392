/** Every request of RFC 4511, as a value and as BER. */
import { BerError, BerReader, boolean, integer, octets, optionalOctets, sequence, Tag } from "./ber.js";
import { type Attribute, encodeAttribute, encodeEntry, type Entry, readAttribute, readEntry } from "./entry.js";
import { encodeFilter, EVERYTHING, type Filter, readFilter } from "./filter.js";
import { LdapError, ResultCode } from "./result.js";

export const RequestTag = {
  bind: 0x60,
  unbind: 0x42,
  search: 0x63,
  modify: 0x66,
  add: 0x68,
  delete: 0x4a,
  rename: 0x6c,
  compare: 0x6e,
  abandon: 0x50,
  extended: 0x77,
} as const;

const SCOPES = ["base", "one", "sub", "children"] as const;
const ALIAS_HANDLING = ["never", "searching", "finding", "always"] as const;
const CHANGE_OPERATIONS = ["add", "delete", "replace", "increment"] as const;
/** Values, attributes and changes together. */
const MAX_VALUES = 50_000;
const MAX_REQUESTED_ATTRIBUTES = 2000;

export type Scope = (typeof SCOPES)[number];

export interface Change extends Attribute {
  readonly operation: (typeof CHANGE_OPERATIONS)[number];
}

export interface BindRequest {
  type: "bind";
  version: number;
  name: string;
  /** Undefined when the bind is not a simple one. */
  secret: Buffer | undefined;
}

export interface SearchRequest {
  type: "search";
  dn: string;
  scope: Scope;
  dereference: (typeof ALIAS_HANDLING)[number];
  sizeLimit: number;
  timeLimit: number;
  typesOnly: boolean;
  filter: Filter;
  attributes: readonly string[];
}

export type AddRequest = { type: "add" } & Entry;
export type ModifyRequest = { type: "modify"; dn: string; changes: readonly Change[] };
export type DeleteRequest = { type: "delete"; dn: string };
export type RenameRequest = { type: "rename"; dn: string; newRdn: string; deleteOldRdn: boolean; newParent?: string };
export type CompareRequest = { type: "compare"; dn: string; attribute: string; value: Buffer };
export type ExtendedRequest = { type: "extended"; oid: string; value?: Buffer };

export type WriteRequest = AddRequest | ModifyRequest | DeleteRequest | RenameRequest;
/** A request that names an entry. */
export type EntryRequest = WriteRequest | SearchRequest | CompareRequest;
export type AnsweredRequest = EntryRequest | BindRequest | ExtendedRequest;
export type Request = AnsweredRequest | { type: "unbind" } | { type: "abandon"; id: number };

export function isWrite(request: Request): request is WriteRequest {
  return request.type === "add" || request.type === "modify" || request.type === "delete" || request.type === "rename";
}

export function searchRequest(dn: string, options: Partial<SearchRequest> = {}): SearchRequest {
  const { scope = "sub", filter = EVERYTHING, attributes = [], sizeLimit = 0, timeLimit = 0 } = options;
  const { dereference = "never", typesOnly = false } = options;
  return { type: "search", dn, scope, dereference, sizeLimit, timeLimit, typesOnly, filter, attributes };
}

/** Throws BerError for bytes that are no request, and LdapError for a request that can be answered with a refusal. */
export function decodeRequest(operation: Buffer): Request {
  const outer = BerReader.limited(operation, MAX_VALUES);
  switch (outer.tag) {
    case RequestTag.unbind:
      return { type: "unbind" };
    case RequestTag.abandon:
      return { type: "abandon", id: outer.integer(RequestTag.abandon) };
    case RequestTag.delete:
      return { type: "delete", dn: outer.text(RequestTag.delete) };
    case RequestTag.add:
      return { type: "add", ...readEntry(outer, RequestTag.add) };
  }
  const tag = outer.tag;
  const reader = outer.enter(tag);
  const request = readFields(tag, reader);
  reader.end();
  return request;
}

function readFields(tag: number | undefined, reader: BerReader): Request {
  switch (tag) {
    case RequestTag.bind: {
      const version = reader.integer();
      const name = reader.text();
      const secret = reader.optionalBytes(0x80);
      if (secret === undefined) reader.element();
      return { type: "bind", version, name, secret };
    }
    case RequestTag.search:
      return readSearch(reader);
    case RequestTag.modify:
      return { type: "modify", dn: reader.text(), changes: reader.list(Tag.sequence, readChange) };
    case RequestTag.rename:
      return {
        type: "rename",
        dn: reader.text(),
        newRdn: reader.text(),
        deleteOldRdn: reader.boolean(),
        newParent: reader.optionalBytes(0x80)?.toString(),
      };
    case RequestTag.compare: {
      const dn = reader.text();
      const assertion = reader.enter();
      const request = { type: "compare", dn, attribute: assertion.text(), value: assertion.bytes() } as const;
      assertion.end();
      return request;
    }
    case RequestTag.extended:
      return { type: "extended", oid: reader.text(0x80), value: reader.optionalBytes(0x81) };
    default:
      throw new BerError("unknown operation");
  }
}

function readSearch(reader: BerReader): SearchRequest {
  const request: SearchRequest = {
    type: "search",
    dn: reader.text(),
    scope: readChoice(reader, SCOPES, "scope"),
    dereference: readChoice(reader, ALIAS_HANDLING, "alias handling"),
    sizeLimit: reader.integer(),
    timeLimit: reader.integer(),
    typesOnly: reader.boolean(),
    filter: readFilter(reader),
    attributes: reader.list(Tag.sequence, (names) => names.text()),
  };
  if (request.sizeLimit < 0 || request.timeLimit < 0) throw new LdapError(ResultCode.protocolError, "negative limit");
  if (request.attributes.length > MAX_REQUESTED_ATTRIBUTES) {
    throw new LdapError(ResultCode.adminLimitExceeded, `more than ${MAX_REQUESTED_ATTRIBUTES} attributes requested`);
  }
  return request;
}

function readChange(outer: BerReader): Change {
  const reader = outer.enter();
  const change = { operation: readChoice(reader, CHANGE_OPERATIONS, "modify operation"), ...readAttribute(reader) };
  reader.end();
  return change;
}

function readChoice<Choice>(reader: BerReader, choices: readonly Choice[], what: string): Choice {
  const choice = choices[reader.integer(Tag.enumerated)];
  if (choice === undefined) throw new LdapError(ResultCode.protocolError, `unknown ${what}`);
  return choice;
}

export function encodeRequest(request: Request): Buffer {
  const tag = RequestTag[request.type];
  switch (request.type) {
    case "bind":
      return sequence([integer(request.version), octets(request.name), octets(request.secret ?? "", 0x80)], tag);
    case "unbind":
      return sequence([], tag);
    case "abandon":
      return integer(request.id, tag);
    case "search":
      return encodeSearch(request);
    case "add":
      return encodeEntry(request, tag);
    case "modify":
      return sequence([octets(request.dn), sequence(request.changes.map(encodeChange))], tag);
    case "delete":
      return octets(request.dn, tag);
    case "rename": {
      const { dn, newRdn, deleteOldRdn, newParent } = request;
      return sequence([octets(dn), octets(newRdn), boolean(deleteOldRdn), optionalOctets(newParent, 0x80)], tag);
    }
    case "compare":
      return sequence([octets(request.dn), sequence([octets(request.attribute), octets(request.value)])], tag);
    case "extended":
      return sequence([octets(request.oid, 0x80), optionalOctets(request.value, 0x81)], tag);
  }
}

function encodeSearch(request: SearchRequest): Buffer {
  const fields = [
    octets(request.dn),
    integer(SCOPES.indexOf(request.scope), Tag.enumerated),
    integer(ALIAS_HANDLING.indexOf(request.dereference), Tag.enumerated),
    integer(request.sizeLimit),
    integer(request.timeLimit),
    boolean(request.typesOnly),
    encodeFilter(request.filter),
    sequence(request.attributes.map((name) => octets(name))),
  ];
  return sequence(fields, RequestTag.search);
}

function encodeChange(change: Change): Buffer {
  return sequence([integer(CHANGE_OPERATIONS.indexOf(change.operation), Tag.enumerated), encodeAttribute(change)]);
}
