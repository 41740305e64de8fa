import type { Document } from "mongodb";
import type { QueryOptions, WriteOptions } from "../query/options";
import type { Callback, Gives, Instead, Then } from "./callback";
import type { SomeOf } from "./infer";
import type { SaveOptions } from "./writes";

type FieldName<Values> = (keyof Values & string) | `${keyof Values & string}.${string}`;

/** The calls of every model's instance. */
export interface Instance<Values = Document, Input = Document> {
  /** The values, past any custom getter or setter. */
  readonly _: Values;
  readonly isNew: boolean;
  /** Its keys are the paths that JSON leaves out. It is not there at run time. */
  readonly "~hidden"?: unknown;

  /** Inserts the row, or sends what differs from it. */
  save(...args: Then<SaveOptions, this>): void;
  save(options?: SaveOptions): Promise<this>;

  /** Sets the values, and saves. */
  update(values: SomeOf<Input>, options: SaveOptions | undefined, callback: Callback<this>): void;
  update<Seen = unknown>(
    values: SomeOf<Input>,
    options?: SaveOptions | Instead<this, Seen>,
  ): Gives<Promise<this>, Seen>;

  /** Gives `false` if the row had gone already. */
  remove(...args: Then<WriteOptions, boolean>): void;
  remove(options?: WriteOptions): Promise<boolean>;

  reload(...args: Then<QueryOptions, this>): void;
  reload(options?: QueryOptions): Promise<this>;

  /** The messages for each path that fails. It is empty for a valid instance. */
  validate(callback: Callback<Record<string, string[]>>): void;
  validate(): Promise<Record<string, string[]>>;

  changed(path?: FieldName<Values>): boolean;
  was<K extends FieldName<Values>>(path: K): K extends keyof Values ? Values[K] | undefined : unknown;
  changes(): { [K in keyof Values]?: [was: Values[K] | undefined, now: Values[K] | undefined] };
  toJSON(options?: JsonOptions): Document;
}

export interface JsonOptions {
  /** Gives the fields that have this tag, or any of these. */
  readonly tag?: string | readonly string[];
}
