// The server's patterns are PCRE, in which `\s`, `.`, `$`, the `i` flag and much else mean other things. So JavaScript
// is asked which characters each part of a pattern matches, and the server is given those.
import { characterClass, takesSurrogates } from "./character-class";

/** One part of a pattern. */
const PARTS = new RegExp(
  [
    /(?<count>[*+?]\??|\{\d+(?:,\d*)?\}\??)/,
    // A back reference to a group that took no part matches in JavaScript alone, and PCRE cannot look behind freely.
    /(?<foreign>\\[1-9k]|\\0\d|\\c(?![A-Za-z])|\(\?<[=!]|\(\?[^:=!<])/,
    /(?<open>\((?:\?(?:[:=!]|<[^>]+>))?)/,
    /(?<close>\))/,
    /(?<place>[|^$]|\\[bB])/,
    /\[(?:\\.|[^\]\\])*\]|\\c.|\\x[\dA-Fa-f]{2}|\\u[\dA-Fa-f]{4}|\\[upP]\{[^}]*\}|\\?./,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gsu",
);
const LINE_ENDS = String.raw`\n\r\x{2028}\x{2029}`;
const ANY_CHARACTER = String.raw`[\s\S]`;
const ASTRAL = String.raw`[\x{10000}-\x{10ffff}]`;

/** PCRE refuses a pattern that compiles to over 64 kB. This is a generous guess at what a part takes beyond its text. */
const BYTES_PER_PART = 40;
const MAX_BYTES = 30_000;
/** PCRE goes deeper for each part that it passes in a repeated group, and takes too deep a match for none. */
const MAX_DEPTH = 1000;

/** A pattern that takes every string in which `search` finds this one, and few others. Nothing if there is none. */
export function serverPattern({ source, flags }: RegExp): string | undefined {
  if (flags.includes("v")) return undefined;
  const parts = [...source.matchAll(PARTS)];
  const written = parts.map((part) => translated(part, flags));
  if (written.includes(undefined) || compiledBytes(parts, written as string[]) > MAX_BYTES) return undefined;
  const ways = [flags.includes("y") ? `\\A(?:${written.join("")})` : written.join("")];
  if (parts.some((_, place) => maySplitPair(parts, place, flags))) ways.push(ASTRAL);
  if (parts.some((part, place) => part.groups?.close && /^[*+{]/.test(parts[place + 1]?.groups?.count ?? ""))) {
    const depth = parts.filter(({ groups }) => groups?.open ?? groups?.count).length;
    ways.unshift(`\\A${ANY_CHARACTER}{${Math.ceil(MAX_DEPTH / depth)}}`);
  }
  return ways.join("|");
}

function translated({ 0: text, groups = {} }: RegExpMatchArray, flags: string): string | undefined {
  if (groups.foreign) return undefined;
  if (groups.count) return countIn(text) > 0xffff ? undefined : text;
  if (groups.close) return text;
  if (groups.open) return text === "(?=" || text === "(?!" ? text : "(?:";
  if (text === "^") return flags.includes("m") ? `(?<![^${LINE_ENDS}])` : "^";
  if (text === "$") return flags.includes("m") ? `(?![^${LINE_ENDS}])` : "\\z";
  // With both flags, the Kelvin sign is part of a word.
  if (groups.place) return text !== "|" && flags.includes("i") && flags.includes("u") ? undefined : text;
  // Without `u` these are several characters.
  if (!flags.includes("u") && (/^\\[upP]\{/.test(text) || /[\u{10000}-\u{10ffff}]/u.test(text))) return undefined;
  return characterClass(text, flags);
}

/** Without `u`, JavaScript takes an emoji for two characters. Only a part that takes any number cannot tell. */
function maySplitPair(parts: RegExpMatchArray[], place: number, flags: string): boolean {
  const { 0: text, groups = {} } = parts[place];
  // These hold between the two halves, where V8 tries them even with `u`.
  if (text === "\\B" || text === "(?!") return true;
  if (flags.includes("u") || Object.values(groups).some(Boolean)) return false;
  return takesSurrogates(text, flags) && !parts[place + 1]?.[0].startsWith("*");
}

/** PCRE copies a group for each time that a count repeats it. */
function compiledBytes(parts: RegExpMatchArray[], written: string[]): number {
  const open = [0];
  for (const [place, { groups = {} }] of parts.entries()) {
    if (groups.open) open.push(0);
    const inner = groups.close ? (open.pop() as number) * Math.max(1, countIn(parts[place + 1]?.groups?.count)) : 0;
    open[open.length - 1] += inner + written[place].length + BYTES_PER_PART;
  }
  return open[0];
}

function countIn(count = ""): number {
  return Math.max(0, ...(count.match(/\d+/g) ?? []).map(Number));
}
