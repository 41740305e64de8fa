// Finds the characters that one part of a JavaScript pattern matches, by trying all of them, and writes them for PCRE.

type Range = [first: number, last: number];

const SURROGATES: Range = [0xd800, 0xdfff];
const BASIC: Range[] = [
  [0, 0xd7ff],
  [0xe000, 0xffff],
];
const ASTRAL: Range = [0x10000, 0x10ffff];
const CHUNK = 4096;

const texts = new Map<Range, WeakRef<{ text: string }>>();

/** Gives nothing for a part that tells halves of pairs from each other, or from the U+FFFD that a lone one is stored as. */
export function characterClass(part: string, flags: string): string | undefined {
  if (/^\w$/.test(part) && !flags.includes("i")) return part;
  const pattern = patternOf(part, flags);
  const takesHalves = new RegExp(pattern).test("\ufffd");
  for (let code = SURROGATES[0]; code <= SURROGATES[1]; code++)
    if ((String.fromCharCode(code).search(pattern) === 0) !== takesHalves) return undefined;
  const ranges = BASIC.flatMap((range) => matchedIn(range, pattern));
  if (flags.includes("u")) ranges.push(...matchedIn(ASTRAL, pattern));
  else if (takesHalves) ranges.push(ASTRAL);
  if (ranges.length === 0) return String.raw`[^\s\S]`;
  return `[${ranges.map(([first, last]) => (first === last ? escaped(first) : `${escaped(first)}-${escaped(last)}`)).join("")}]`;
}

export function takesSurrogates(part: string, flags: string): boolean {
  return patternOf(part, flags).test("\ud800");
}

function patternOf(part: string, flags: string): RegExp {
  return new RegExp(`(?:${part}){1,${CHUNK}}`, `g${flags.replace(/[^isu]/g, "")}`);
}

function matchedIn(range: Range, pattern: RegExp): Range[] {
  const width = range === ASTRAL ? 2 : 1;
  const found: Range[] = [];
  for (const { 0: run, index } of textOf(range).matchAll(pattern)) {
    const first = range[0] + index / width;
    const last = first + run.length / width - 1;
    const before = found.at(-1);
    if (before?.[1] === first - 1) before[1] = last;
    else found.push([first, last]);
  }
  return found;
}

/** Every character of a range. That is 4 MB for the largest, so it is kept no longer than it is used. */
function textOf(range: Range): string {
  const known = texts.get(range)?.deref();
  if (known) return known.text;
  let text = "";
  for (let from = range[0]; from <= range[1]; from += CHUNK) {
    const length = Math.min(CHUNK, range[1] - from + 1);
    text += String.fromCodePoint(...Array.from({ length }, (_, place) => from + place));
  }
  texts.set(range, new WeakRef({ text }));
  return text;
}

function escaped(code: number): string {
  const character = String.fromCodePoint(code);
  return /^[\w ]$/.test(character) ? character : `\\x{${code.toString(16)}}`;
}
