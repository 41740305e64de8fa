import { expectTypeOf } from "expect-type";
import { Double, Int32, type Json, Model, UUID } from "poutine";

export class Game extends Model.define("games", {
  _id: { type: UUID, default: () => new UUID() },
  scores: { type: Map, of: Number },
  players: { type: Map, of: { name: { type: String, required: true } } },
  ratio: Double,
  round: { type: Int32, default: 1 },
  code: { type: String, trim: true, lowercase: true, immutable: true, normalize: (value) => value },
  flag: { type: String, uppercase: true },
}) {}

const game = new Game({ _id: "a", scores: { ada: 1 }, players: new Map([["a", { name: "Ada" }]]) });
expectTypeOf(game._id).toEqualTypeOf<UUID>();
expectTypeOf(game.scores).toEqualTypeOf<Map<string, number> | undefined>();
expectTypeOf(game.players?.get("a")).toEqualTypeOf<{ name: string } | undefined>();
expectTypeOf(game.ratio).toEqualTypeOf<number | undefined>();
expectTypeOf(game.round).toBeNumber();
expectTypeOf(game.code).toEqualTypeOf<string | undefined>();
Game.update({ _id: "a", "scores.ada": { $gt: 1 } }, { $inc: { "scores.ada": 1, ratio: 0.5 } });
Game.update(game, { $set: { scores: new Map([["ada", 1]]), "players.a.name": "Ada" } });
expectTypeOf(Game.lean().map("scores")).resolves.toEqualTypeOf<(Record<string, number> | undefined)[]>();
expectTypeOf<Pick<Json<Game>, "_id" | "scores">>().toEqualTypeOf<{ _id: string; scores?: Record<string, number> }>();
// @ts-expect-error the map holds numbers
Game.create({ scores: { ada: "1" } });
// @ts-expect-error at a path too
Game.update(game, { $set: { "scores.ada": "1" } });
// @ts-expect-error and in a filter
Game.where({ "scores.ada": "1" });
// @ts-expect-error a Map needs `of`
Model.define("a", { scores: Map });
// @ts-expect-error no such option
Model.define("a", { code: { type: String, lowercsae: true } });
