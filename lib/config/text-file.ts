import { isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { resolve } from "node:path";
import { ConfigError } from "../errors";

const MAX_BYTES = 1024 * 1024;

/** Reads a file that a person wrote, however their editor saved it. */
export function readTextFile(path: string): string {
  try {
    return decodeText(readBounded(path), path);
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    throw new ConfigError(`Cannot read ${resolve(path)}: ${explain(error as NodeJS.ErrnoException)}`, { cause: error });
  }
}

/** Decodes UTF-8 or UTF-16 to text with no byte-order mark and "\n" line ends. `label` names the source in errors. */
export function decodeText(buffer: Uint8Array, label: string): string {
  checkSize(buffer.length, label);
  const bytes = Buffer.from(buffer.buffer, buffer.byteOffset, buffer.length);
  const order = utf16Order(bytes);
  const text = order ? decodeUtf16(bytes, order, label) : decodeUtf8(bytes, label);
  if (text.includes("\0")) {
    throw new ConfigError(`${label} holds NUL bytes: it is binary, UTF-32 or of mixed encodings. Save it as UTF-8.`);
  }
  return text
    .replace(/^\uFEFF+/, "")
    .replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)));
}

function readBounded(path: string): Buffer {
  const file = openSync(path, "r");
  try {
    const stats = fstatSync(file);
    checkSize(stats.size, path);
    // A pipe reports no size, so it is read to one byte past the limit.
    const bytes = Buffer.allocUnsafe(stats.size || MAX_BYTES + 1);
    let length = 0;
    while (length < bytes.length) {
      const read = readSync(file, bytes, length, bytes.length - length, null);
      if (read === 0) break;
      length += read;
    }
    return bytes.subarray(0, length);
  } finally {
    closeSync(file);
  }
}

function checkSize(size: number, label: string): void {
  if (size > MAX_BYTES) throw new ConfigError(`${label} is over the limit of 1 MB. Check that it is the right file.`);
}

function explain(error: NodeJS.ErrnoException): string {
  if (error.code === "ENOENT") return "there is no such file. A relative path starts at the working directory.";
  if (error.code === "EISDIR") return "it is a folder. Give the path of a file.";
  return error.message;
}

/** Without a mark, the zero half of each ASCII character gives the byte order away. */
function utf16Order(bytes: Buffer): "le" | "be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "be";
  if (!bytes.includes(0)) return undefined;
  const zeros = [0, 0];
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === 0) zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.abs(even - odd) < bytes.length / 4) return undefined;
  return odd > even ? "le" : "be";
}

function decodeUtf16(bytes: Buffer, order: "le" | "be", label: string): string {
  try {
    return new TextDecoder(`utf-16${order}`, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new ConfigError(`${label} looks like UTF-16, but is cut short or damaged. Save it as UTF-8.`, { cause });
  }
}

/** A legacy code page cannot be told from another, and a wrong guess would change a password silently. */
function decodeUtf8(bytes: Buffer, label: string): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, "latin1"))) + 1;
  throw new ConfigError(
    `${label} is not valid UTF-8 at line ${line}: it may be in a code page such as Windows-1252. Save it as UTF-8.`,
  );
}
