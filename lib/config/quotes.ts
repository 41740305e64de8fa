/** The quotes that a word processor puts in place of straight ones. */
export function isTypographicQuote(character: string): boolean {
  return [..."“”‘’„«»"].includes(character);
}
