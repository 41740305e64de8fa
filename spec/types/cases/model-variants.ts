import { expectTypeOf } from "expect-type";
import { Model } from "poutine";

export class Event extends Model.define(
  "events",
  { at: Date },
  { discriminator: "kind", scopes: { recent: (rows) => rows.desc("at") } },
) {
  static label = "event";

  age(): number {
    return Number(this.at);
  }
}

export class Click extends Event.extend({ url: { type: String, required: true } }) {
  static {
    this.variant("click");
  }

  host() {
    return new URL(this.url).host;
  }
}

export class Tap extends Click.extend(
  { fingers: { type: Number, default: 1 } },
  { scopes: { to: (rows, url: string) => rows.recent().where({ url }) } },
) {
  static {
    this.variant("tap");
  }

  override age(): number {
    return super.age() + this.fingers;
  }
}

// A variant has all that its base has
export async function variants() {
  const click = await Click.create({ url: "https://example.com/a", at: new Date() });
  expectTypeOf(click).toEqualTypeOf<Click>();
  expectTypeOf(click).toExtend<Event>();
  expectTypeOf(click.kind).toEqualTypeOf<string | undefined>();
  await click.update({ url: "b" });
  const [event] = await Event.all();
  expectTypeOf(event).not.toHaveProperty("url");
  if (event instanceof Click) expectTypeOf(event.host()).toBeString();
  return Tap.recent().to("a").all();
}
expectTypeOf(variants).returns.resolves.toEqualTypeOf<Tap[]>();
expectTypeOf(new Tap({ url: "a" }).host()).toBeString();
expectTypeOf(Tap.label).toBeString();
Event.create({ kind: "click" });
// @ts-expect-error url is required
Click.create({});
// @ts-expect-error the base knows only its own fields
Event.where({ url: "a" });
// @ts-expect-error and only its own scopes
Click.to("a");
// @ts-expect-error no such option of a field
Event.extend({ url: { type: String, requierd: true } });

// A base with no collection
export class Owned extends Model.extend(
  { owner: { type: String, required: true } },
  { timestamps: true, scopes: { of: (rows, owner: string) => rows.where({ owner }) } },
) {
  initial(): string {
    return this.owner[0];
  }
}
export class Note extends Owned.define("notes", { text: String }) {}
export async function defined() {
  const [note] = await Note.of("a").where({ text: "a" }).all();
  expectTypeOf(note.initial()).toBeString();
  expectTypeOf(note.created_at).toEqualTypeOf<Date>();
  return note;
}
// @ts-expect-error owner is required
Note.create({ text: "a" });
// @ts-expect-error no discriminator
Note.variant("a");
