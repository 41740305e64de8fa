/** Characters of no width, which come along when text is pasted. A joiner inside a word or an emoji belongs there. */
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]|(?<!\P{ASCII})[\u200c\u200d]/gu;

export function withoutInvisible(text: string): string {
  return text.replace(INVISIBLE, "");
}

/** The first of them, as "U+200B". */
export function invisibleIn(text: string): string | undefined {
  const code = text.match(INVISIBLE)?.[0].charCodeAt(0);
  return code === undefined ? undefined : `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
}
