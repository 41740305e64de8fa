// What each option of a field, and each type, promises wherever it is declared.
import {
  Binary,
  BSONRegExp,
  BSONSymbol,
  Code,
  DBRef,
  Decimal128,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";
import { Point } from "../../lib";
import { HASH } from "../../lib/schema/types/any";
import { INTEGER } from "../../lib/schema/types/number";
import { Cents, Money, Sealed, Size } from "../support/field-types";
import type { Place } from "./containers";
import type { Write } from "./writes";

/** A value that is written, with what is then stored, or the name of the error. */
export interface Writing {
  give: unknown;
  stores?: unknown;
  refused?: string;
  /** Where the promise is made, if not everywhere. */
  where?: (route: Write, place: Place, title: string) => boolean;
}

export interface Rule {
  /** The declaration. With a `suffix`, each field on the way to it has an `as`. */
  field: object;
  suffix?: string;
  /** The value in the row that each route starts from. */
  stored: unknown;
  /** That value on an instance or a plain row, in JSON, and in a row that is meant to be sent. Each defaults to the one before. */
  live?: unknown;
  sent?: unknown;
  json?: unknown;
  /** What `toJSON({ tag: "card" })` has. */
  tagged?: unknown;
  /** Its type is a `fieldType`, whose values `distinct` loads. */
  isCustom?: boolean;
  writes: Writing[];
  /** What a filter finds the row by, and what it may not be given. */
  finds?: unknown;
  filterRefused?: string;
  /** Stored values that the server's validator refuses. */
  invalid?: unknown[];
  /** A value that another row has, under a unique index. */
  taken?: unknown;
  role?: string;
  /** Where the declaration is a `ConfigError`. It must be accepted everywhere else. */
  refusedAt?: (place: Place) => boolean;
  /** The routes that the rule rules out, or makes no promise about. */
  except?: RegExp;
  exceptAt?: (title: string, place: Place) => boolean;
}

const id = new ObjectId();
const uuid = new UUID();
const date = new Date("2024-05-01T12:00:00Z");
const [long, double] = [Long.fromNumber(5), new Double(2)];
const point = { type: "Point", coordinates: [-73.5, 45.5] };
const bytes = Buffer.from("curds");

const refuses = (give, where?): Writing => ({ give, refused: "ValidationError", where });
const text = (options, more: Partial<Rule> = {}): Rule => ({
  field: { type: String, ...options },
  stored: "old",
  writes: [{ give: "new", stores: "new" }],
  ...more,
});

const nameless = (place) => !place.isNamed;
const hasNoPath = (place) => !place.isNamed || place.inMap;
/** An index cannot reach a field in variants that give its holder different types. */
const hasNoIndex = (place) =>
  hasNoPath(place) || (place.containers[0] === "variants apart" && place.containers.length > 1);

/** These routes name the field, or make a new row of what was loaded. spec/model/unselected.spec.ts tries them. */
const UNSELECTED_EXCEPT =
  /^(fields|distinct|max|min|fromRow|filter after a stage)|the path$|^kept by (a new|toBSON|toRow|.*replace)/;

const OPTIONS: Record<string, Rule> = {
  // Options that do not get in each other's way share a row, and each bad value breaks only one of them.
  "required, enum, min, max, match, validate and desc": text(
    {
      required: true,
      enum: ["old", "new", "ab", "abcd", "ab1", "bad"],
      min: 3,
      max: 3,
      match: /^[a-z]+$/,
      validate: (value) => value !== "bad",
      desc: "Words",
    },
    {
      writes: [
        { give: "new", stores: "new" },
        refuses(null),
        ...["xyz", "ab", "abcd", "ab1", "bad"].map((bad) => refuses(bad)),
      ],
      invalid: [null, "xyz", "ab", "abcd", "ab1"],
    },
  ),
  "trim, lowercase and normalize": text(
    { trim: true, lowercase: true, normalize: (value) => value.replaceAll("-", "") },
    { finds: " O-ld ", writes: [{ give: " N-ew ", stores: "new" }] },
  ),
  uppercase: text({ uppercase: true }, { stored: "OLD", finds: "old", writes: [{ give: "new", stores: "NEW" }] }),
  "the options of an array": {
    field: { type: [String], lowercase: true, enum: ["old", "new"], max: 1 },
    stored: ["old"],
    finds: ["OLD"],
    writes: [{ give: ["NEW"], stores: ["new"] }, refuses(["xyz"]), refuses(["old", "new"])],
    invalid: [["xyz"], ["old", "new"]],
    except: /^(distinct|max|inspect)$/,
  },
  default: text(
    { default: "preset" },
    {
      refusedAt: nameless,
      writes: [{ give: undefined, stores: "preset", where: (route, place) => route.fills?.(place) }],
    },
  ),
  immutable: text(
    { immutable: true },
    {
      refusedAt: hasNoPath,
      writes: [
        { give: "new", stores: "new", where: (route) => route.isNew },
        { give: "old", stores: "old", where: (route) => !route.isNew && !route.isEveryItem },
        // An item that is written whole is a new one.
        refuses("new", (route, place) => !route.isNew && (route.isByPath || !place.inArray)),
      ],
    },
  ),
  unique: text(
    { unique: true },
    {
      taken: "taken",
      refusedAt: (place) =>
        hasNoIndex(place) || place.inNestedArrays || (place.inArray && place.containers.includes("variants apart")),
      // A duplicate names one place, so each takes a write. Two deep, one route of each kind stands for the others.
      writes: [
        refuses(
          "taken",
          (route, place, title) =>
            !route.isDry &&
            (place.containers.length < 2 || /^(create|save of values|\$push|an edit)|by update$/.test(title)),
        ),
      ],
    },
  ),
  index: text({ index: true }, { refusedAt: hasNoIndex, writes: [] }),
  hidden: text({ hidden: true }, { refusedAt: nameless, sent: undefined }),
  "hidden, with a default": text(
    { hidden: true, default: "preset" },
    { refusedAt: nameless, sent: undefined, writes: [] },
  ),
  select: text({ select: false }, { refusedAt: hasNoPath, live: undefined, writes: [], except: UNSELECTED_EXCEPT }),
  "required by a function": text(
    { required: () => true },
    { writes: [{ give: "new", stores: "new" }, refuses(null)], except: /^(?!kept)/ },
  ),
  tags: text({ tags: ["card"] }, { refusedAt: nameless, tagged: "old", writes: [] }),
  stored: text(
    { stored: false },
    {
      refusedAt: nameless,
      stored: undefined,
      writes: [
        { give: "new", stores: undefined, where: (route, place) => !route.namesLeaf(place) },
        refuses("new", (route, place) => route.namesLeaf(place)),
      ],
      except: /^filter|copy|^(distinct|max)|the path$/,
    },
  ),
  as: text(
    {},
    {
      suffix: "_",
      // A name that variants store under different keys is taken for the first one's, until the variant is named.
      exceptAt: (title, place) => /before/.test(title) && /apart|base/.test(title + place.name),
    },
  ),
  read: text(
    { read: "admin" },
    {
      refusedAt: hasNoPath,
      role: "user",
      live: undefined,
      filterRefused: "AccessError",
      writes: [],
      except: /^kept|^distinct objects/,
    },
  ),
  write: text(
    { write: "admin" },
    {
      refusedAt: hasNoPath,
      role: "user",
      writes: [{ give: "new", refused: "AccessError", where: (route) => !route.isDry }],
      except: /^kept by (restore|.*replace|.*JSON|a new|toRow)|\$pull/,
    },
  ),
};

const typed = (type, stored, live, json, give, more: Partial<Rule> = {}): Rule => ({
  field: { type },
  stored,
  live,
  json,
  finds: give,
  writes: [{ give, stores: stored }, refuses([[true]])],
  invalid: [[[true]]],
  ...more,
});

/** A plain number is stored as an integer, so only a value that nobody has given again keeps another type. */
const unedited = { writes: [], except: /^kept by (save of JSON|a new|toBSON)/ };
const RARE = {
  pattern: new BSONRegExp("a", "i"),
  timestamp: new Timestamp({ t: 1, i: 2 }),
  least: new MinKey(),
  most: new MaxKey(),
  code: new Code("f()"),
  scoped: new Code("f()", { a: "b" }),
  reference: new DBRef("rows", id),
  list: [null],
};

const money = (options, more: Partial<Rule> = {}): Rule =>
  typed(Money, new Int32(150), new Cents(150), "1.50", "1.50", {
    field: { type: Money, ...options },
    isCustom: true,
    ...more,
  });

const CUSTOM: Record<string, Rule> = {
  "a fieldType of instances, with enum, min and max": money(
    { enum: [new Cents(150), "2.50", "0.50", "9.50"], min: "1.00", max: new Cents(900) },
    {
      writes: [
        { give: new Cents(250), stores: 250 },
        ...[150, "3.50", "0.50", "9.50"].map((bad) =>
          refuses(bad, (_, __, title) => !/filter|scope/.test(title) || bad !== 150),
        ),
      ],
      invalid: ["1.50", 350, 50, 950],
    },
  ),
  "a fieldType that filters find by an instance": money(
    {},
    {
      finds: new Cents(150),
      writes: [],
      except: /^(?!filter)/,
      // Until its variant is named, nothing says how to convert an instance.
      exceptAt: (title, place) => /before/.test(title) && /apart|base/.test(title + place.name),
    },
  ),
  "a fieldType with a default": money(
    { default: new Cents(700) },
    {
      refusedAt: nameless,
      writes: [{ give: undefined, stores: 700, where: (route, place) => route.fills?.(place) }],
      except: /^(?!.*(create|insert|upsert|push|instance))/,
    },
  ),
  "a fieldType of plain objects": typed(
    Size,
    "3x4",
    { width: 3, height: 4 },
    "3 by 4",
    { width: 3, height: 4 },
    {
      isCustom: true,
      writes: [{ give: { width: 5, height: 6 }, stores: "5x6" }, refuses([[true]])],
      except: /^inspect/,
    },
  ),
  "a fieldType that is not comparable": typed(Sealed, "old|7", "old", "old", "old", {
    writes: [{ give: "new", stores: "new|0" }, refuses([[true]])].map((one) => ({
      ...one,
      where: (_, __, title) => !/filter$|scope|addToSet/.test(title),
    })),
    filterRefused: "QueryError",
    // The first three routes write values, and no stored row. The others compare, which custom-types.spec.ts tries.
    except: /^kept by (save of JSON|a new|toBSON)|^sort|^distinct objects|before/,
  }),
};

export const TYPES: Record<string, Rule> = {
  String: typed(String, "a", "a", "a", "a"),
  Number: typed(Number, 1.5, 1.5, 1.5, "1.5"),
  "a Number that is a long": typed(Number, long, 5, 5, "5", unedited),
  "a Number that is a whole double": typed(Number, double, 2, 2, "2", unedited),
  Integer: typed(INTEGER, 3, 3, 3, "3"),
  Boolean: typed(Boolean, false, false, false, "false"),
  Date: typed(Date, date, date, date.toISOString(), date.toISOString()),
  ObjectId: typed(ObjectId, id, id, id.toHexString(), id.toHexString()),
  BigInt: typed(BigInt, long, 5n, "5", "5"),
  Decimal128: typed(Decimal128, new Decimal128("1.50"), new Decimal128("1.50"), "1.50", "1.50"),
  Double: typed(Double, double, 2, 2, "2"),
  Int32: typed(Int32, new Int32(7), 7, 7, "7"),
  UUID: typed(UUID, uuid, uuid, uuid.toHexString(), uuid.toHexString()),
  Point: typed(Point, point, point, point, point.coordinates, {
    writes: [{ give: point.coordinates, stores: point }, { give: point, stores: point }, refuses([45.5, -173.5])],
    invalid: [point.coordinates, { ...point, coordinates: [45.5, -173.5] }, { ...point, type: "Polygon" }],
    // It prints on several lines.
    except: /^inspect/,
  }),
  Buffer: typed(Buffer, new Binary(bytes, 128), bytes, bytes.toJSON(), new Binary(bytes, 128), { except: /JSON$/ }),
  Object: typed(Object, RARE, { ...RARE, pattern: /a/i }, undefined, RARE, {
    writes: [{ give: RARE, stores: RARE }],
    invalid: [],
    except: /JSON|inspect|^filter/,
  }),
  "a Hash with what decoding loses": typed(
    HASH,
    new Map<string, unknown>([
      ["symbol", new BSONSymbol("s")],
      ["2024", double],
    ]),
    { symbol: "s", 2024: 2 },
    { symbol: "s", 2024: 2 },
    undefined,
    { ...unedited, except: /^kept by (save of JSON|a new|toBSON)|^filter/ },
  ),
  ...CUSTOM,
};

export const RULES = { ...OPTIONS, ...TYPES };
