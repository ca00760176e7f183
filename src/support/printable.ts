/** What a terminal obeys: control characters, line separators and changes of writing direction. */
const OBEYED = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const escaped = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Users' text for one line of a terminal, with JSON's escapes for what the terminal would obey. */
export function printable(text: string): string {
  return text.replace(OBEYED, escaped);
}

/** `printable` for a whole message, whose line breaks and tabs stay. */
export function printableLines(text: string): string {
  return text.replace(/[^\n\t]+/g, printable);
}
