/** The string form of search filters (RFC 4515). */
import { checkFilterDepth, type Comparison, type Filter } from "./filter.js";
import { LdapError, ResultCode } from "./result.js";

const SIMPLE = /^([\w.;-]+)([<>~]?)=(.*)$/s;
const EXTENSIBLE = /^([\w.;-]+)?(:dn)?(?::([\w.-]+))?:=(.*)$/is;
const COMPARISONS: Record<string, Comparison> = { ">": "greaterOrEqual", "<": "lessOrEqual", "~": "approximate" };

/** Makes any text safe to put in a filter as a value. */
export function escapeFilterValue(value: string): string {
  return value.replace(/[*()\\\0]/g, (character) => `\\${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function parseFilter(input: string): Filter {
  const text = input.startsWith("(") ? input : `(${input})`;
  let position = 0;

  function expect(character: string): void {
    if (text[position++] !== character) throw invalid(`expected "${character}" at position ${position}`);
  }

  function read(depth: number): Filter {
    checkFilterDepth(depth);
    expect("(");
    const operator = text[position];
    let filter: Filter;
    if (operator === "&" || operator === "|") {
      position++;
      filter = { type: operator === "&" ? "and" : "or", filters: [] };
      while (text[position] === "(") filter.filters.push(read(depth + 1));
    } else if (operator === "!") {
      position++;
      filter = { type: "not", filter: read(depth + 1) };
    } else {
      const end = text.indexOf(")", position);
      if (end < 0) throw invalid("a closing parenthesis is missing");
      filter = parseItem(text.slice(position, end));
      position = end;
    }
    expect(")");
    return filter;
  }

  const filter = read(1);
  if (position < text.length) throw invalid(`unexpected text at position ${position + 1}`);
  return filter;
}

function parseItem(item: string): Filter {
  const extensible = EXTENSIBLE.exec(item);
  if (extensible) {
    const [, attribute, dn, rule, value = ""] = extensible;
    if (!attribute && !rule) throw invalid("an extensible match needs an attribute or a rule");
    return { type: "extensible", attribute, rule, dnAttributes: dn !== undefined, value: parseValue(value) };
  }
  const [, attribute, operator = "", value = ""] = SIMPLE.exec(item) ?? [];
  if (attribute === undefined) throw invalid("expected attribute=value");
  if (operator || !value.includes("*")) {
    return { type: COMPARISONS[operator] ?? "equal", attribute, value: parseValue(value) };
  }
  if (/^\*+$/.test(value)) return { type: "present", attribute };
  const pieces = value.split("*").map((piece) => (piece ? parseValue(piece) : undefined));
  const any = pieces.slice(1, -1).filter((piece) => piece !== undefined);
  return { type: "substrings", attribute, initial: pieces[0], any, final: pieces.at(-1) };
}

function parseValue(value: string): Buffer {
  if (/[(*]|\\(?![0-9a-f]{2})/i.test(value)) throw invalid("write ( * and \\ in a value as \\28 \\2a and \\5c");
  const parts = value.split(/\\([0-9a-f]{2})/i);
  return Buffer.concat(parts.map((part, index) => Buffer.from(part, index % 2 === 1 ? "hex" : "utf8")));
}

function invalid(cause: string): LdapError {
  return new LdapError(ResultCode.protocolError, `invalid filter: ${cause}`);
}
