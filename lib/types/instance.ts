import type { Document } from "mongodb";
import type { QueryOptions, WriteOptions } from "../query/options";
import type { Callback, Gives, Instead, Then } from "./callback";
import type { SomeOf } from "./infer";
import type { SaveOptions } from "./writes";

type FieldName<Values> = (keyof Values & string) | `${keyof Values & string}.${string}`;

/** The members that every model's instance has beside its fields. */
export interface Instance<Values = Document, Input = Document> {
  /** The fields' values, without any custom getter or setter. */
  readonly _: Values;
  /** Whether the instance has yet to be stored. */
  readonly isNew: boolean;
  /** Its keys are the paths that JSON leaves out. It is not there at run time. */
  readonly "~hidden"?: unknown;
  /** What JSON has for each field with a `fieldType`. It is not there at run time. */
  readonly "~json"?: unknown;
  /** The paths that `select: false` keeps from loading. It is not there at run time. */
  readonly "~unselected"?: unknown;

  /**
   * Validates the instance and stores it, and resolves to the instance. It inserts a new instance, and for a stored one
   * sends only what has changed.
   *
   * @example
   * ```ts
   * post.title = "Cheese curds";
   * await post.save();
   * ```
   * @throws {ValidationError} if a value is invalid, or a unique index refuses it.
   * @throws {ConflictError} if another writer's change rules the save out, as under `lock`.
   * @throws {NotFoundError} if the row has been removed.
   */
  save(...args: Then<SaveOptions, this>): void;
  save(options?: SaveOptions): Promise<this>;

  /**
   * Assigns the values and saves, and resolves to the instance. It skips values that are `undefined`. The values stay
   * assigned if the save fails.
   *
   * @example
   * ```ts
   * await post.update({ title: "Cheese curds", live: true });
   * ```
   * @throws {ValidationError} if a key is not declared, or a value is invalid.
   */
  update(values: SomeOf<Input>, options: SaveOptions | undefined, callback: Callback<this>): void;
  update<Seen = unknown>(
    values: SomeOf<Input>,
    options?: SaveOptions | Instead<this, Seen>,
  ): Gives<Promise<this>, Seen>;

  /**
   * Removes the instance's row, and runs the `destroy` hooks. It resolves to `false` if the row had gone already. Under
   * soft delete it marks the row instead.
   *
   * @example
   * ```ts
   * const wasThere = await post.remove();
   * ```
   */
  remove(...args: Then<WriteOptions, boolean>): void;
  remove(options?: WriteOptions): Promise<boolean>;

  /**
   * Loads the whole row again, drops unsaved edits and included relations, and resolves to the instance.
   *
   * @example
   * ```ts
   * const { votes } = await post.reload();
   * ```
   * @throws {NotFoundError} if the row has been removed.
   */
  reload(...args: Then<QueryOptions, this>): void;
  reload(options?: QueryOptions): Promise<this>;

  /**
   * Checks the fields and rules without saving, and resolves to the messages for each path that fails. A valid instance
   * has `{}`. A duplicate shows only when you save.
   *
   * @example
   * ```ts
   * const errors = await new User({ name: "" }).validate(); // { name: ["is required"] }
   * ```
   */
  validate(callback: Callback<Record<string, string[]>>): void;
  validate(): Promise<Record<string, string[]>>;

  /**
   * Returns whether a path, or any field, differs from the row as it was loaded or last saved.
   *
   * @example
   * ```ts
   * post.title = "Gravy";
   * console.log(post.changed("title")); // true
   * ```
   */
  changed(path?: FieldName<Values>): boolean;

  /**
   * Returns the value that a path had when the row was loaded or last saved.
   *
   * @example
   * ```ts
   * post.title = "Gravy";
   * const oldTitle = post.was("title");
   * ```
   */
  was<K extends FieldName<Values>>(path: K): K extends keyof Values ? Values[K] | undefined : unknown;

  /**
   * Returns the old and the new value of each field that has changed since the row was loaded or last saved.
   *
   * @example
   * ```ts
   * post.title = "Gravy";
   * console.log(post.changes()); // { title: ["Curds", "Gravy"] }
   * ```
   */
  changes(): { [K in keyof Values]?: [was: Values[K] | undefined, now: Values[K] | undefined] };

  /**
   * Returns a plain object of the fields and the included relations, without the fields that are `hidden` or
   * `stored: false`. `Json<User>` is its exact type.
   *
   * @example
   * ```ts
   * const json = user.toJSON(); // has no password
   * ```
   */
  toJSON(options?: JsonOptions): Document;
}

/** The options of `toJSON`. */
export interface JsonOptions {
  /** Keeps only `_id` and the fields that have this tag, or any of these tags. */
  readonly tag?: string | readonly string[];
}
