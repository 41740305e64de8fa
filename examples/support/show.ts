type Row = Record<string, unknown>;

/** Prints a heading, the code, and its result as a table. */
export function show(heading: string, code: string, rows: readonly Row[]): void {
  const lines = [...unindented(code), "", ...table(rows)];
  console.log(`\n${heading}\n\n${lines.map((line) => `  ${line}`.trimEnd()).join("\n")}`);
}

function unindented(code: string): string[] {
  const lines = code.split("\n").filter((line) => line.trim());
  const indent = Math.min(...lines.map((line) => line.search(/\S/)));
  return lines.map((line) => line.slice(indent));
}

function table(rows: readonly Row[]): string[] {
  const names = [...new Set(rows.flatMap(Object.keys))].filter((name) => name !== "_id");
  if (names.length === 0) return ["(no rows)"];
  const columns = names.map((name) => {
    const values = rows.map((row) => row[name]);
    const isNumeric = values.every((value) => typeof value === "number");
    const cells = values.map((value) => (isNumeric ? (value as number).toLocaleString("en") : String(value)));
    const width = Math.max(name.length, ...cells.map((cell) => cell.length));
    return [name, "─".repeat(width), ...cells].map((cell) => (isNumeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  return columns[0].map((_, line) => columns.map((column) => column[line]).join("  "));
}
