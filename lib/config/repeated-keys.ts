// JSON lets the later of two equal keys win, and its parsers do not say so.

/** A comment, a string, a bare word or a punctuation mark. */
const TOKEN = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[^\s{}[\]:,"'/]+|[{}:\n]/g;

export interface RepeatedKey {
  readonly key: string;
  readonly line: number;
  readonly earlierLine: number;
}

/** `text` must be valid JSON5, and `parse` its parser, which knows the spellings of one key. */
export function repeatedKeys(text: string, parse: (text: string) => object): RepeatedKey[] {
  const repeated: RepeatedKey[] = [];
  const objects: Map<string, number>[] = [];
  let line = 1;
  let word = { token: "", line };
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === "{") objects.push(new Map());
    else if (token === "}") objects.pop();
    else if (token === ":") {
      const [key] = Object.keys(parse(`{${word.token}:0}`));
      const lines = objects[objects.length - 1];
      const earlierLine = lines.get(key);
      if (earlierLine !== undefined) repeated.push({ key, line: word.line, earlierLine });
      lines.set(key, word.line);
    } else if (!/^[/\n]/.test(token)) word = { token, line };
    line += token.split("\n").length - 1;
  }
  return repeated;
}
