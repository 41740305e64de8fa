// Most of a load is decoding, and much of that is keys, which the rows of one collection mostly repeat. This expects
// the keys of the row before, and so only has to compare their bytes. It returns exactly what `bson` does, and leaves
// to `bson` each rare type, and each row that is unusual or malformed.
import { BSON, ObjectId, type Document } from "mongodb";
import { afterText, int32At, lengthOf, TYPE } from "./bson-layout";

const MAX_DEPTH = 200;
/** Up to this many bytes, a loop is quicker than the call into Node. */
const SHORT_TEXT = 12;
/** An object with more keys than this is taken for a dictionary, whose keys will not come again. */
const MAX_EXPECTED_KEYS = 500;
const TWO_TO_32 = 2 ** 32;
/** A date beyond this is an invalid one to JavaScript. */
const MAX_TIME = 8.64e15;
const LOSSY_TYPES: readonly number[] = [TYPE.long, TYPE.pattern, TYPE.symbol, TYPE.pointer, TYPE.undefined];
const NO_BYTES = Buffer.alloc(0);

/** Thrown to give the whole row to `bson`. It is no Error, which would take a stack trace. */
const UNUSUAL = Symbol("unusual");

/** One key of the last object that was seen in some place, and what that key held. */
interface Expected {
  readonly key: string;
  /** With the zero that ends it. */
  readonly bytes: Uint8Array;
  /** JavaScript lists such a key first, wherever it is stored. */
  readonly mayMove: boolean;
  readonly inside: Expected[];
}

/** Decodes the rows of one collection. Neither it nor a row keeps hold of the bytes, which are part of a whole reply. */
export class RowDecoder {
  /** Whether the last row may differ from what is stored, in the type of a value or the order of its keys. */
  isLossy = false;
  #bytes: Buffer = NO_BYTES;
  #at = 0;
  readonly #expected: Expected[] = [];
  readonly #options: BSON.DeserializeOptions;
  readonly #takesOptions: boolean;
  readonly #promotesLongs: boolean;
  readonly #id = new Uint8Array(12);

  constructor(options: BSON.DeserializeOptions) {
    const { promoteValues, promoteLongs, useBigInt64, fieldsAsRaw, raw } = options;
    this.#options = options;
    this.#promotesLongs = promoteLongs !== false && !useBigInt64;
    const isContradictory = useBigInt64 && promoteLongs === false;
    // With a prototype, even an empty `fieldsAsRaw` has keys, such as "constructor".
    const hasRawFields =
      !!fieldsAsRaw && (Object.getPrototypeOf(fieldsAsRaw) !== null || Object.keys(fieldsAsRaw).length > 0);
    this.#takesOptions = promoteValues !== false && !raw && !hasRawFields && !isContradictory;
  }

  decode(bytes: Buffer): Document {
    if (this.#takesOptions && int32At(bytes, 0) === bytes.length) {
      this.#bytes = bytes;
      this.#at = 0;
      this.isLossy = false;
      try {
        return this.#object(bytes.length, this.#expected, 0);
      } catch (error) {
        if (error !== UNUSUAL && !BSON.BSONError.isBSONError(error)) throw error;
      } finally {
        this.#bytes = NO_BYTES;
      }
    }
    this.isLossy = true;
    return BSON.deserialize(Buffer.from(bytes), this.#options);
  }

  /** Enters an object or an array that has to end by `limit`. Returns the place of its closing zero. */
  #enter(limit: number, depth: number): number {
    const size = int32At(this.#bytes, this.#at);
    const end = this.#at + size - 1;
    if (size < 5 || end >= limit || this.#bytes[end] !== 0 || depth > MAX_DEPTH) throw UNUSUAL;
    this.#at += 4;
    return end;
  }

  #object(limit: number, expected: Expected[], depth: number): Document {
    const bytes = this.#bytes;
    const end = this.#enter(limit, depth);
    const object: Document = {};
    for (let place = 0; this.#at < end; place++) {
      const type = bytes[this.#at++];
      let next = expected[place];
      if (next === undefined || !this.#comesNext(next.bytes)) {
        next = this.#key(end, expected[place + 1]);
        if (place < MAX_EXPECTED_KEYS) expected[place] = next;
      }
      this.#at += next.bytes.length;
      if (next.mayMove) this.isLossy = true;
      object[next.key] = this.#value(type, end, next.inside, depth);
    }
    this.#at++;
    return object;
  }

  #array(limit: number, expected: Expected[], depth: number): unknown[] {
    const bytes = this.#bytes;
    const end = this.#enter(limit, depth);
    const items: unknown[] = [];
    while (this.#at < end) {
      const type = bytes[this.#at];
      this.#at = afterText(bytes, this.#at + 1);
      items.push(this.#value(type, end, expected, depth));
    }
    this.#at++;
    return items;
  }

  #comesNext(key: Uint8Array): boolean {
    const bytes = this.#bytes;
    const at = this.#at;
    for (let place = 0; place < key.length; place++) if (bytes[at + place] !== key[place]) return false;
    return true;
  }

  /** `following` is the key that comes next where the row before had a key that this row lacks. */
  #key(end: number, following: Expected | undefined): Expected {
    if (following !== undefined && this.#comesNext(following.bytes)) return following;
    const after = afterText(this.#bytes, this.#at);
    if (after > end) throw UNUSUAL;
    const key = this.#text(this.#at, after - 1);
    // A `$` key may make its object a DBRef, and `__proto__` cannot be assigned.
    if (key.startsWith("$") || key === "__proto__") throw UNUSUAL;
    const bytes = new Uint8Array(this.#bytes.subarray(this.#at, after));
    return { key, bytes, mayMove: bytes[0] >= 0x30 && bytes[0] <= 0x39, inside: [] };
  }

  /** Takes the next `length` bytes, which have to lie before `end`. Returns where they start. */
  #take(length: number, end: number): number {
    const start = this.#at;
    if (length < 0 || (this.#at += length) > end) throw UNUSUAL;
    return start;
  }

  #value(type: number, end: number, expected: Expected[], depth: number): unknown {
    const bytes = this.#bytes;
    switch (type) {
      case TYPE.string: {
        const size = int32At(bytes, this.#take(4, end));
        const start = this.#take(size, end);
        if (size < 1 || bytes[start + size - 1] !== 0) throw UNUSUAL;
        return this.#text(start, start + size - 1);
      }
      case TYPE.int32:
        return int32At(bytes, this.#take(4, end));
      case TYPE.double: {
        const number = bytes.readDoubleLE(this.#take(8, end));
        if ((number | 0) === number) this.isLossy = true;
        return number;
      }
      case TYPE.object:
        return this.#object(end, expected, depth + 1);
      case TYPE.array:
        return this.#array(end, expected, depth + 1);
      case TYPE.objectId: {
        const start = this.#take(12, end);
        // An ObjectId copies what it is given.
        for (let place = 0; place < 12; place++) this.#id[place] = bytes[start + place];
        return new ObjectId(this.#id);
      }
      case TYPE.boolean: {
        const byte = bytes[this.#take(1, end)];
        if (byte > 1) throw UNUSUAL;
        return byte === 1;
      }
      case TYPE.date: {
        const time = this.#int64(this.#take(8, end));
        if (Math.abs(time) > MAX_TIME) this.isLossy = true;
        return new Date(time);
      }
      case TYPE.null:
        this.#take(0, end);
        return null;
      default:
        return this.#rare(type, end);
    }
  }

  #int64(at: number): number {
    return int32At(this.#bytes, at + 4) * TWO_TO_32 + (int32At(this.#bytes, at) >>> 0);
  }

  /** Has `bson` decode a document of this one value. */
  #rare(type: number, end: number): unknown {
    if (type === 0 || type === TYPE.scopedCode) throw UNUSUAL;
    const length = lengthOf(this.#bytes, type, this.#at);
    const start = this.#take(length, end);
    if (LOSSY_TYPES.includes(type)) this.isLossy = true;
    if (type === TYPE.long && this.#promotesLongs && Number.isSafeInteger(this.#int64(start)))
      return this.#int64(start);
    // Not from Node's pool, of which a value that points into it would keep a whole slab.
    const document = Buffer.alloc(length + 7);
    document.writeInt32LE(document.length);
    document[4] = type;
    this.#bytes.copy(document, 6, start, start + length);
    return BSON.deserialize(document, this.#options)[""];
  }

  #text(start: number, end: number): string {
    const bytes = this.#bytes;
    if (end - start <= SHORT_TEXT) {
      let text = "";
      let at = start;
      while (at < end && bytes[at] < 0x80) text += String.fromCharCode(bytes[at++]);
      if (at === end) return text;
    }
    const text = bytes.toString("utf8", start, end);
    // Bytes that are not UTF-8 become this character. Whether that is an error is for `bson` to say.
    if (text.includes("\ufffd")) throw UNUSUAL;
    return text;
  }
}
