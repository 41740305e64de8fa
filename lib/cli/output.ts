import { clearTimeout, performance, setTimeout } from "../timers";
import { isError } from "../values/objects";

/** How often long work says that it is still going, in ms. */
const HEARTBEAT = 5000;

/** Results go to standard output, and progress and failures to standard error. */
export class Output {
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly asJson: boolean) {}

  text(text: string): void {
    process.stdout.write(`${withoutPasswords(text)}\n`);
  }

  result(data: object, text: string): void {
    clearTimeout(this.#heartbeat);
    this.text(this.asJson ? JSON.stringify(data) : text);
  }

  /** A value from the console. */
  shown(value: unknown, inspect: (value: unknown) => string): string {
    return withoutPasswords(
      this.asJson
        ? JSON.stringify(value, (_, part) => (typeof part === "bigint" ? String(part) : part))
        : inspect(value),
    );
  }

  /** Says what is going on, and says it again for as long as nothing else is said. */
  readonly progress = (what: string, since = performance.now()): void => {
    clearTimeout(this.#heartbeat);
    const seconds = Math.round((performance.now() - since) / 1000);
    this.note(`${what}…${seconds > 0 ? ` ${seconds} s` : ""}`);
    this.#heartbeat = setTimeout(() => this.progress(what, since), HEARTBEAT).unref();
  };

  note(text: string): void {
    process.stderr.write(`${withoutPasswords(text)}\n`);
  }

  failure(error: unknown): void {
    clearTimeout(this.#heartbeat);
    process.exitCode = 1;
    const message = isError(error) ? error.message : String(error);
    this.note(message);
    if (this.asJson) this.text(JSON.stringify({ error: message }));
  }
}

/** The library's own messages have none, but a user's file may throw one with a URI in it, and a user may type one. */
function withoutPasswords(text: string): string {
  return text.replace(/(mongodb(?:\+srv)?:\/\/)\S*@/g, "$1…@");
}

export function table(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(width(column)))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
