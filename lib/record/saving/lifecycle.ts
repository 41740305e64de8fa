import type { Document } from "mongodb";
import { derivedFields } from "../../behaviors/derived-fields";
import { choose, type Chosen } from "../../behaviors/hooks/list";
import { hookView, runAfter, runBefore } from "../../behaviors/hooks/running";
import type { Issued, Operation, Request, Source } from "../../operation/operation";
import { operationOf } from "../../operation/perform";
import type { Rollback } from "../../pool/queue";
import type { Query } from "../../query/query";
import { accessOf } from "../../schema/access/access";
import { refuseWiping } from "../../schema/access/unreadable";
import { authorizeEdit } from "../../schema/access/writes";
import type { Field } from "../../schema/field";
import type { HookOperation, InstanceEvent } from "../../types/hooks";
import { isSame } from "../../values/equality";
import { restoreExact } from "../../values/exact";
import { childOf } from "../../values/objects";
import { ValidationErrors } from "../../values/validation-errors";
import { checkConditions } from "../conditions";
import type { Definition } from "../definition/definition";
import { versionKeys } from "../definition/version-keys";
import { giveTenant } from "../tenant";
import { editedFields } from "../tracking/changes";
import { refuseShadows } from "../tracking/instance";
import type { Tracked } from "../tracking/tracked";
import { checkFields, runRules, unloadedIn } from "./rules";
import { onBehalfOf } from "./turns";

export const INSTANCE_EVENTS: readonly InstanceEvent[] = ["validate", "save", "create", "destroy"];

/** Checks the values that a write would store. */
export type CheckValues = (errors: ValidationErrors, typesOnly?: boolean) => void;

interface SaveSteps {
  prepare(): Promise<void> | undefined;
  write(): Promise<void>;
}

/** One tracked object on its way through one write: validate, hooks, write, settle, and how to take it all back. */
export class Lifecycle {
  readonly #hooks: readonly Chosen[];
  readonly #undo: (() => void)[] = [];
  #view: HookOperation | undefined;
  #isNew = false;
  #isSettled = false;

  constructor(
    readonly object: object,
    readonly record: Tracked,
    readonly operation: Operation,
  ) {
    const hooks = record.definition.inherited("hooks");
    this.#hooks = hooks.length === 0 ? [] : choose(hooks, operation);
  }

  get hasHooks(): boolean {
    return this.#hooks.length > 0;
  }

  /** True where some code of the user's sees the whole object before it is saved. */
  get hasHooksOrRules(): boolean {
    return this.hasHooks || this.record.definition.inherited("rules").length > 0;
  }

  /** Every save of one object: `prepare` checks it and runs its `before` hooks, `write` stores it, and its `after` hooks follow. */
  async save({ prepare, write }: SaveSteps): Promise<void> {
    try {
      await prepare();
      await write();
    } catch (error) {
      this.fail();
      throw error;
    }
    if (this.hasHooks) await this.afterSave();
  }

  /** All that comes before a save is sent. Returns no promise where nothing has to be waited for. */
  prepare(isNew?: boolean): Promise<void> | undefined {
    const { record, object } = this;
    if (record.definition.isModel) refuseShadows(record.definition, object);
    if (record.snapshot) restoreExact(record.snapshot);
    this.#authorize();
    for (const undo of record.fillDefaults(object)) this.onUndo(undo);
    return this.checkAndHook((errors, typesOnly) => this.#checkEdited(errors, typesOnly), isNew);
  }

  checkAndHook(check: CheckValues, isNew = this.record.snapshot === undefined): Promise<void> | undefined {
    const { record } = this;
    this.#isNew = isNew;
    const takeBack = giveTenant(record, this.operation, true);
    if (takeBack) this.onUndo(takeBack);
    if (this.hasHooksOrRules) return onBehalfOf([record], () => this.#checkWithHooks(check));
    const errors = new ValidationErrors();
    check(errors, this.operation.typesOnly);
    if (errors.waiting) return errors.settle().then(() => errors.throwIfAny(record.definition.name));
    errors.throwIfAny(record.definition.name);
    return undefined;
  }

  async validate(check: CheckValues): Promise<ValidationErrors> {
    const errors = new ValidationErrors();
    if (this.operation.typesOnly) {
      check(errors, true);
      return errors;
    }
    await this.before("validate");
    check(errors);
    await runRules(this.object, errors, this.operation);
    if (errors.isEmpty) await this.after("validate");
    return errors;
  }

  before(event: InstanceEvent): Promise<void> {
    return runBefore(this.#hooks, event, () => this.object, (this.#view ??= hookView(this.operation)));
  }

  after(event: InstanceEvent): Promise<void> {
    return runAfter(this.#hooks, event, this.object, (this.#view ??= hookView(this.operation)));
  }

  onUndo(undo: () => void): void {
    this.#undo.push(undo);
  }

  /**
   * The write stands, unless its transaction is rolled back. `undo` takes back the write's effect on the record. If the
   * commit's outcome is unknown, so is this write's, which `inDoubt` then has to note.
   */
  settle(undo: () => void, inDoubt?: () => void): void {
    this.#isSettled = true;
    const transaction = this.operation.handle.uncommitted;
    if (transaction === undefined) return;
    const rollBack: Rollback = (outcome) => {
      const { record } = this;
      // Of several saves in one transaction, the last is the first to be taken back.
      const left = record.unconfirmed ?? (record.snapshot ? [record.snapshot] : []);
      undo();
      if (outcome === "unknown") record.unconfirmed = [...(record.unconfirmed ?? []), ...left];
      if (outcome === "unknown" && inDoubt) inDoubt();
      else this.undo();
    };
    // An insert that took no turn may hear of its result only after a neighbour's failure has ended the transaction.
    if (transaction.aborted) rollBack("unapplied");
    else transaction.onRollback.push(rollBack);
  }

  /** After an error. If the write stood all the same, the object stays as it was saved. */
  fail(): void {
    if (!this.#isSettled) this.undo();
  }

  async afterSave(): Promise<void> {
    // A hook may save the object again, which must not wait for this save.
    this.record.saving = undefined;
    if (this.#isNew) await this.after("create");
    await this.after("save");
  }

  /** Takes back the defaults and the hooks' edits. */
  undo(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }

  async #checkWithHooks(check: CheckValues): Promise<void> {
    const { record } = this;
    const { name } = record.definition;
    const editsSince = this.hasHooks ? record.watchEdits() : undefined;
    try {
      (await this.validate(check)).throwIfAny(name);
      await this.before("save");
      if (this.#isNew) await this.before("create");
      if (this.hasHooks) record.fillDefaults(this.object);
    } finally {
      if (editsSince) this.onUndo(editsSince());
    }
    // A hook may turn a valid value into a value that the rules would refuse, such as a hash. Only its type must hold.
    const errors = new ValidationErrors();
    if (this.hasHooks) check(errors, true);
    errors.throwIfAny(name);
  }

  /** An old fault in a field that a model's save does not write does not block it. */
  #checkEdited(errors: ValidationErrors, typesOnly?: boolean): void {
    const { record } = this;
    const { fields, isModel } = record.definition;
    const unstored = (field: Field): boolean => field.stored === false && record.touched(field);
    const checked = record.snapshot && isModel ? [...this.#written(), ...fields.list.filter(unstored)] : fields.list;
    checkFields(record, checked, { errors, typesOnly, self: this.object });
    if (checked !== fields.list && !typesOnly && fields.withConditions.length > 0)
      checkConditions(this.object, errors, unloadedIn(record.definition, record.origin));
  }

  #written(): Field[] {
    const counted = this.record.snapshot ? countedKeys(this.record.definition, this.operation) : [];
    return editedFields(this.record).filter(({ key }) => !counted.includes(key));
  }

  /** Before the hooks, since what they write is the application's doing, not the caller's. */
  #authorize(): void {
    const { record } = this;
    const access = accessOf(record.definition.fields, this.operation.handle.configuration);
    if (access === undefined) return;
    for (const field of this.#written()) {
      const edit = { field, value: record.read(field), before: record.was(field) };
      if (field.key === "_id" && isSame(edit.value, record.generatedId)) continue;
      const preset = record.snapshot ? undefined : (childOf(record.presets, field.name) as Document | undefined);
      if (preset) authorizeEdit(access, { field, value: preset.before, before: undefined }, field.key);
      authorizeEdit(access, preset ? { ...edit, before: preset.after } : edit, field.key, record.identities);
      refuseWiping(access, edit, field.key, record.identities);
    }
  }
}

/** The top-level keys that the library counts. A body that was read earlier brings them back, out of date. */
export function countedKeys({ settings }: Definition, operation: Issued): string[] {
  const counted = derivedFields
    .on(operation)
    .filter(({ isCounter }) => isCounter)
    .map(({ key }) => key);
  return settings.versioned || settings.lock || settings.mongoose ? [...counted, ...versionKeys(settings)] : counted;
}

/** For a save that has no operation yet. Its hooks are shown an empty operation of the right kind. */
export function lifecycleOf(object: object, record: Tracked, source: Source, query: Query): Lifecycle {
  const request = { kind: record.snapshot ? "update" : "insert" } as Request;
  return new Lifecycle(object, record, operationOf(source, query, request) as Operation);
}
