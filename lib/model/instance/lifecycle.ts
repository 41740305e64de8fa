import type { Document } from "mongodb";
import { choose, type Chosen } from "../../behaviors/hook-list";
import { hookView, runAfter, runBefore } from "../../behaviors/hook-running";
import type { HookOperation } from "../../behaviors/hook-types";
import type { Operation } from "../../database/operation";
import { accessOf } from "../../schema/access/access";
import { refuseWiping } from "../../schema/access/unreadable";
import { authorizeEdit } from "../../schema/access/writes";
import { isSame } from "../../values/equality";
import { Findings } from "../../values/findings";
import { getOwn } from "../../values/objects";
import { editsOf } from "./changes";
import { watchEdits } from "./hook-edits";
import { refuseShadows } from "./inspection";
import { stateOf, type State } from "./state";
import { beforeSaving } from "./turns";
import { checkFields, runRules } from "./validation";

export const INSTANCE_EVENTS = ["validate", "save", "create", "destroy"] as const;
export type InstanceEvent = (typeof INSTANCE_EVENTS)[number];

/** One instance on its way through one write: its hooks and checks, and how to take back what they did to it. */
export class Lifecycle {
  readonly state: State;
  readonly #hooks: readonly Chosen[];
  readonly #undo: (() => void)[] = [];
  #view: HookOperation | undefined;

  constructor(
    readonly instance: object,
    private readonly operation: Operation,
  ) {
    this.state = stateOf(instance);
    const hooks = this.state.definition.inherited("hooks");
    this.#hooks = hooks.length === 0 ? [] : choose(hooks, operation);
  }

  get hasHooks(): boolean {
    return this.#hooks.length > 0;
  }

  /** All that comes before a save is sent. It gives no promise where nothing has to be waited for. */
  prepare(): Promise<void> | undefined {
    const { state } = this;
    refuseShadows(state.definition, this.instance);
    this.#authorizeEdits();
    if (this.hasHooks || state.definition.inherited("rules").length > 0)
      return beforeSaving(state, () => this.#prepareWithHooks());
    const findings = this.#checkEdited(new Findings());
    if (findings.waiting) return findings.settle().then(() => findings.throwIfAny(state.definition.name));
    findings.throwIfAny(state.definition.name);
    return undefined;
  }

  /** Checks every field that was loaded, or only those that a save would write. */
  async validate(which: "all" | "edited"): Promise<Findings> {
    const findings = new Findings();
    await this.before("validate");
    if (which === "all") checkFields(this.instance, this.state.definition.fields.list, findings);
    else this.#checkEdited(findings);
    await runRules(this.instance, findings, this.operation);
    if (findings.isEmpty) await this.after("validate");
    return findings;
  }

  before(event: InstanceEvent): Promise<void> {
    return runBefore(this.#hooks, event, () => this.instance, (this.#view ??= hookView(this.operation)));
  }

  after(event: InstanceEvent): Promise<void> {
    return runAfter(this.#hooks, event, this.instance, (this.#view ??= hookView(this.operation)));
  }

  onUndo(undo: () => void): void {
    this.#undo.push(undo);
  }

  readonly undo = (): void => {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  };

  /** The write went through, but its transaction may still be rolled back. */
  written(): void {
    this.operation.handle.uncommitted?.onRollback.push(this.undo);
  }

  async #prepareWithHooks(): Promise<void> {
    const { state } = this;
    const { name } = state.definition;
    const editsSince = this.hasHooks ? watchEdits(state) : undefined;
    try {
      (await this.validate("edited")).throwIfAny(name);
      await this.before("save");
      if (state.stored === undefined) await this.before("create");
    } finally {
      if (editsSince) this.onUndo(editsSince());
    }
    // A hook may turn a valid value into one that the rules would refuse, such as a hash. Only its type must hold.
    if (this.hasHooks) this.#checkEdited(new Findings(), true).throwIfAny(name);
  }

  #checkEdited(findings: Findings, typesOnly = false): Findings {
    const { state } = this;
    const { list } = state.definition.fields;
    const accessors = state.stored ? list.filter((field) => field.stored === false && state.touched(field)) : [];
    const fields = state.stored ? [...editsOf(state).map(({ field }) => field), ...accessors] : list;
    checkFields(this.instance, fields, findings, typesOnly);
    return findings;
  }

  /** Before the hooks, since what they write is the application's doing, not the caller's. */
  #authorizeEdits(): void {
    const { state } = this;
    const access = accessOf(state.definition.fields, this.operation.handle.configuration);
    if (access === undefined) return;
    for (const { field, after } of editsOf(state)) {
      if (field.key === "_id" && isSame(after, state.ownId)) continue;
      const preset = (state.stored ? undefined : state.presets && getOwn(state.presets, field.name)) as
        Document | undefined;
      const edit = { field, value: state.read(field), before: state.was(field) };
      if (preset) authorizeEdit(access, { field, value: preset.before, before: undefined }, field.key);
      authorizeEdit(access, preset ? { ...edit, before: preset.after } : edit, field.key, state.identities);
      refuseWiping(access, edit, field.key, state.identities);
    }
  }
}
