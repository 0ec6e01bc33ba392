import type { Entry } from "../entry.js";

/** RFC 2849's SAFE-STRING, less control characters and a final space, which editors lose. */
const SAFE = /^(?![ :<])[ -~]*(?<! )$/;

/** One line, never folded, so that grep and diff see whole values. */
export function formatField(name: string, value: Buffer): string {
  const text = value.toString("latin1");
  return SAFE.test(text) ? `${name}: ${text}`.trimEnd() : `${name}:: ${value.toString("base64")}`;
}

export function formatEntry({ dn, attributes }: Entry): string {
  const fields = attributes.flatMap(({ name, values }) => values.map((value) => formatField(name, value)));
  return [formatField("dn", Buffer.from(dn)), ...fields, "", ""].join("\n");
}
