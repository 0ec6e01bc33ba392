/** Brings text into the form in which it is compared (RFC 4518, as far as OpenLDAP takes it). */

const PLAIN_WORD = /^[!-~]*$/;

export function foldCase(text: string): string {
  if (PLAIN_WORD.test(text)) return text.toLowerCase();
  // Letter by letter: JavaScript lower-cases a final sigma by context, and a dotted I into two characters.
  return text.normalize("NFKC").replaceAll("İ", "i").replaceAll("Σ", "σ").toLowerCase().normalize("NFKC");
}

export function keepCase(text: string): string {
  return PLAIN_WORD.test(text) ? text : text.normalize("NFKC");
}

/** Runs of spaces count as one, and those at the edges not at all. A substring keeps the edges that face inwards. */
export function foldSpaces(text: string, trimStart = true, trimEnd = true): string {
  if (!text.includes(" ")) return text;
  let folded = text.replace(/ +/g, " ");
  if (trimStart && folded.startsWith(" ")) folded = folded.slice(1);
  if (trimEnd && folded.endsWith(" ")) folded = folded.slice(0, -1);
  return folded || " ";
}
