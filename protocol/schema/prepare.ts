/** Brings text into the form in which it is compared (RFC 4518, as far as OpenLDAP takes it). */

const PLAIN_WORD = /^[!-~]*$/;

/** A DN is never longer, so its key always has the whole treatment. */
const SHORT_TEXT = 4096;
const LONG_TEXT = 16_384;

/** Normalising can make text 18 times as long, and sorts a run of marks in quadratic time. */
function isCheapToNormalise(text: string): boolean {
  return text.length <= SHORT_TEXT || (text.length <= LONG_TEXT && !/\p{M}{32}/u.test(text));
}

export function foldCase(text: string): string {
  if (PLAIN_WORD.test(text) || !isCheapToNormalise(text)) return text.toLowerCase();
  // Letter by letter: JavaScript lower-cases a final sigma by context, and a dotted I into two characters.
  return text.normalize("NFKC").replaceAll("İ", "i").replaceAll("Σ", "σ").toLowerCase().normalize("NFKC");
}

export function keepCase(text: string): string {
  return PLAIN_WORD.test(text) || !isCheapToNormalise(text) ? text : text.normalize("NFKC");
}

/** Runs of spaces count as one, and those at the edges not at all. A substring keeps the edges that face inwards. */
export function foldSpaces(text: string, trimStart = true, trimEnd = true): string {
  if (!text.includes(" ")) return text;
  let folded = text.includes("  ") ? text.replace(/ {2,}/g, " ") : text;
  if (trimStart && folded.startsWith(" ")) folded = folded.slice(1);
  if (trimEnd && folded.endsWith(" ")) folded = folded.slice(0, -1);
  return folded || " ";
}

/** The normal form of a whole value that is compared without regard to case, such as a `cn` or a `uid`. */
export function foldText(text: string): string {
  return foldSpaces(foldCase(text));
}
