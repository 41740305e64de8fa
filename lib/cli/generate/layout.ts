// Lays code out as Prettier would. Prettier itself is too large to be a dependency.

const WIDTH = 120;
const STEP = "  ";

export type Layout = string | Group;

/** A list in brackets, which takes one line if it fits, and else a line for each entry. */
export interface Group {
  readonly open: string;
  readonly close: string;
  readonly entries: readonly Entry[];
  readonly isTall?: boolean;
}

export interface Entry {
  readonly label?: string;
  readonly value: Layout;
  readonly comments?: readonly string[];
}

export const objectOf = (entries: readonly Entry[], isTall = false): Group => ({
  open: "{",
  close: "}",
  entries,
  isTall,
});

export function listOf(values: readonly Layout[], open = "[", close = "]"): Group {
  const isTable =
    open === "[" &&
    values.length > 1 &&
    values.every((one) => typeof one !== "string" && one.entries.length > 1 && one.open === (values[0] as Group).open);
  return { open, close, entries: values.map((value) => ({ value })), isTall: isTable };
}

function oneLine(layout: Layout): string | undefined {
  if (typeof layout === "string") return layout;
  const { open, close, entries, isTall } = layout;
  if (entries.length === 0) return open + close;
  if (isTall || entries.some(({ comments }) => comments?.length)) return undefined;
  const values = entries.map(({ value }) => oneLine(value));
  if (values.includes(undefined)) return undefined;
  const space = open === "{" ? " " : "";
  return open + space + entries.map(({ label = "" }, place) => label + values[place]).join(", ") + space + close;
}

/** The lines of `layout`, with `before` on the first and `after` on the last. */
export function linesOf(layout: Layout, before = "", after = "", indent = ""): string[] {
  const flat = oneLine(layout);
  const line = `${indent}${before}${flat}${after}`;
  if (typeof layout === "string" || (flat !== undefined && (line.length <= WIDTH || layout.entries.length === 0)))
    return [line];
  const inner = layout.entries.flatMap(({ label, value, comments = [] }) => [
    ...commentLines(comments, indent + STEP),
    ...linesOf(value, label, ",", indent + STEP),
  ]);
  return [indent + before + layout.open, ...inner, indent + layout.close + after];
}

export function commentLines(comments: readonly string[], indent = ""): string[] {
  const room = Math.max(WIDTH - indent.length - 3, 40);
  const pieces = new RegExp(String.raw`\S.{0,${room - 1}}(?= |$)|\S+`, "g");
  return comments.flatMap((comment) =>
    // The compiler obeys a comment that starts with @.
    (printable(comment).match(pieces) ?? []).map((piece) => `${indent}// ${piece.replace(/^[/*\s]*@/, "\\$&")}`),
  );
}

/** Escapes what could end a line, steer a terminal or reorder the text on a screen. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}
