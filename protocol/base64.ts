/** Node's own decoder skips whatever it doesn't understand, which would give one token many spellings. */

/** Web-safe base64 with all of its padding or none, and no stray bits. Undefined for anything else. */
export function decodeBase64Url(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, "base64url");
  const canonical = bytes.toString("base64url");
  return text === canonical || text === pad(canonical) ? bytes : undefined;
}

export function encodePaddedBase64Url(bytes: Buffer): string {
  return pad(bytes.toString("base64url"));
}

function pad(text: string): string {
  return text.padEnd(Math.ceil(text.length / 4) * 4, "=");
}
