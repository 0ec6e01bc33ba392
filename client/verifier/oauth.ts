/** The parts of OAuth 1.0 (RFC 5849) that checking a two-legged signature needs. */

/** A name and a value, both in the RFC's own percent-encoding. */
export type Parameter = readonly [name: string, value: string];

/** Section 3.6, on bytes, so that text which isn't UTF-8 keeps its signature. */
export function encode(bytes: string): string {
  return bytes.replace(/[^\w.~-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}

export function decode(text: string): string {
  return text.replace(/%([0-9a-f]{2})/gi, (_escape, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** A query or a form body, with one character for each byte. */
export function formParameters(text: string): Parameter[] {
  const normal = (part: string): string => encode(decode(part.replaceAll("+", " ")));
  return text.split("&").flatMap((pair) => {
    const [name = "", ...rest] = pair.split("=");
    return pair === "" ? [] : [[normal(name), normal(rest.join("="))] as const];
  });
}

/** Section 3.5.1. Nothing if the header is of another scheme or malformed. */
export function headerParameters(header: string): Parameter[] {
  const start = /^OAuth +/i.exec(header)?.[0].length;
  if (start === undefined) return [];
  const matches = [...header.slice(start).matchAll(/([^\s=,"]+)="([^"]*)"\s*(?:,\s*|$)/gy)];
  if (matches.reduce((end, [text]) => end + text.length, start) !== header.length) return [];
  const parameters = matches.map(([, name = "", value = ""]) => [encode(decode(name)), encode(decode(value))] as const);
  return parameters.filter(([name]) => name !== "realm");
}

/** Section 3.4.1. `uri` has no query, and `origin` in it is already normalised. */
export function baseString(method: string, uri: string, parameters: readonly Parameter[]): string {
  const order = (left: string, right: string): number => Number(left > right) - Number(left < right);
  const signed = parameters.filter(([name]) => name !== "oauth_signature");
  signed.sort((left, right) => order(left[0], right[0]) || order(left[1], right[1]));
  return [method.toUpperCase(), uri, signed.map((pair) => pair.join("=")).join("&")].map(encode).join("&");
}
