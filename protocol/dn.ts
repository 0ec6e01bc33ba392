/** Distinguished names (RFC 4514), with the older spellings of RFC 2253 that real files and clients still use. */
import { isUtf8 } from "node:buffer";
import { BerReader } from "./ber.js";
import { Memo } from "./memo.js";
import { LdapError, ResultCode } from "./result.js";
import { type AttributeType, findAttributeType } from "./schema/attributes.js";
import { foldCase, foldSpaces, keepCase } from "./schema/prepare.js";

export interface NamingValue {
  readonly type: AttributeType;
  readonly value: string;
}

export type Rdn = readonly NamingValue[];

export const MAX_DN_LENGTH = 4096;

const TYPE = / *(?:oid\.)?([^= ]*) *= */iy;
const HEX_VALUE = /#((?:[0-9a-f]{2})+) */iy;
const QUOTED_VALUE = /"((?:[^"\\]|\\[^])*)" */y;
const BARE_VALUE = /(?:[^,+;"<>\\\0]|\\[^])*/y;
const NEEDS_ESCAPE = /^[ #]| $|[,+;"<>\\\p{Cc}]/u;

/** Most names are so plain that they are in RFC 4514's form already, and lower case is all that their key needs. */
const PLAIN = /^(?:(?:uid|cn|ou|dc|o)=[\w.@-]+(?: [\w.@-]+)*(?:,(?!$)|$))+$/;

/** One request names the same DN several times over, and so does a user's next one. */
const remembered = new Memo<Dn>(2048);
const MAX_REMEMBERED_LENGTH = 256;

export class Dn {
  static readonly root = new Dn("", "", []);

  #rdns: readonly Rdn[] | undefined;
  #parent: Dn | undefined;

  private constructor(
    /** The values as they were spelled, in RFC 4514's form. */
    readonly text: string,
    /**
     * Equal for all spellings of one name. The RDNs come root first, each ended by NUL, so the keys of a subtree
     * start with the key of its base and sort right after it.
     */
    readonly key: string,
    rdns?: readonly Rdn[],
  ) {
    this.#rdns = rdns;
  }

  static parse(text: string): Dn {
    const dn = Dn.tryParse(text);
    if (dn === undefined) throw new LdapError(ResultCode.invalidDnSyntax, "invalid DN");
    return dn;
  }

  static tryParse(text: string): Dn | undefined {
    if (text.length > MAX_DN_LENGTH) return undefined;
    const known = remembered.get(text);
    if (known !== undefined) return known;
    const dn = Dn.read(text);
    return dn && text.length <= MAX_REMEMBERED_LENGTH ? remembered.set(text, dn) : dn;
  }

  private static read(text: string): Dn | undefined {
    if (PLAIN.test(text)) return new Dn(text, ["", ...text.toLowerCase().split(",")].reverse().join("\0"));
    const rdns = text.includes("\ufffd") ? undefined : parseRdns(text);
    return rdns && Dn.of(rdns);
  }

  private static of(rdns: readonly Rdn[]): Dn {
    const key = rdns.reduce((below, rdn) => `${rdnKey(rdn)}\0${below}`, "");
    return new Dn(rdns.map(formatRdn).join(","), key, rdns);
  }

  /** A plain name is taken apart only when its parts are asked for. */
  get rdns(): readonly Rdn[] {
    return (this.#rdns ??= parseRdns(this.text) ?? []);
  }

  get rdn(): Rdn {
    return this.rdns[0] ?? [];
  }

  get parent(): Dn {
    return (this.#parent ??= Dn.of(this.rdns.slice(1)));
  }

  child(type: string, value: string): Dn {
    return Dn.parse(`${type}=${escapeDnValue(value)}`).movedFrom(Dn.root, this);
  }

  /** This name once its ancestor `from`, which may be itself, is called `to`. */
  movedFrom(from: Dn, to: Dn): Dn {
    return Dn.of([...this.rdns.slice(0, this.rdns.length - from.rdns.length), ...to.rdns]);
  }

  equals(other: Dn | undefined): boolean {
    return this.key === other?.key;
  }

  /** True for `base` itself too. */
  isWithin(base: Dn): boolean {
    return this.key.startsWith(base.key);
  }

  toString(): string {
    return this.text;
  }
}

export function parentKey(key: string): string {
  return key.slice(0, key.lastIndexOf("\0", key.length - 2) + 1);
}

/** Makes any text safe to put in a DN as a value. */
export function escapeDnValue(value: string): string {
  if (!NEEDS_ESCAPE.test(value)) return value;
  return value.replace(new RegExp(NEEDS_ESCAPE, "gu"), (character) =>
    /[ \p{Cc}]/u.test(character) ? hexEscape(character) : `\\${character}`,
  );
}

function hexEscape(character: string): string {
  return Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "\\$&");
}

function formatRdn(rdn: Rdn): string {
  return rdn.map(({ type, value }) => `${type.name}=${escapeDnValue(value)}`).join("+");
}

function rdnKey(rdn: Rdn): string {
  const keys = rdn.map(({ type, value }) => {
    const folded = foldSpaces(type.equality?.startsWith("caseExact") ? keepCase(value) : foldCase(value));
    return `${type.key}=${folded.replace(/[+\\\0]/g, hexEscape)}`;
  });
  return keys.sort().join("+");
}

function parseRdns(text: string): Rdn[] | undefined {
  const rdns: Rdn[] = [];
  if (text === "") return rdns;
  let position = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match ? (match[1] ?? match[0]) : undefined;
  };
  for (let rdn: NamingValue[] = []; ;) {
    const type = findAttributeType(take(TYPE) ?? "");
    let value: string | undefined;
    if (text[position] === "#") value = decodeHexValue(take(HEX_VALUE));
    else if (text[position] === '"') value = unescape(take(QUOTED_VALUE));
    else value = unescape(trimUnescapedSpaces(take(BARE_VALUE) ?? ""));
    if (type === undefined || !value) return undefined;
    rdn.push({ type, value });
    const separator = text[position++];
    if (separator === "+") continue;
    rdns.push(rdn);
    if (separator === undefined) return rdns;
    if (separator !== "," && separator !== ";") return undefined;
    rdn = [];
  }
}

function trimUnescapedSpaces(value: string): string {
  let end = value.length;
  while (value[end - 1] === " ") end--;
  if (end === value.length) return value;
  let backslashes = 0;
  while (value[end - 1 - backslashes] === "\\") backslashes++;
  return value.slice(0, end + (backslashes % 2));
}

function unescape(value: string | undefined): string | undefined {
  if (!value?.includes("\\")) return value;
  const pieces: Buffer[] = [];
  for (const [, hex, special, plain] of value.matchAll(/\\([0-9a-f]{2})|\\([ "#+,;<=>\\])|([^\\]+)|\\/gi)) {
    const literal = special ?? plain;
    if (hex !== undefined) pieces.push(Buffer.from(hex, "hex"));
    else if (literal !== undefined) pieces.push(Buffer.from(literal));
    else return undefined;
  }
  return asText(Buffer.concat(pieces));
}

function decodeHexValue(hex: string | undefined): string | undefined {
  const reader = new BerReader(Buffer.from(hex ?? "", "hex"));
  try {
    const bytes = reader.bytes(reader.tag);
    reader.end();
    return asText(bytes);
  } catch {
    return undefined;
  }
}

function asText(bytes: Buffer): string | undefined {
  return isUtf8(bytes) && !bytes.includes("\ufffd") ? bytes.toString() : undefined;
}
