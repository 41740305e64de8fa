// Compiled with the settings of `tsc --init`, which write declarations: the type of each export must have a name.
import { belongsTo, connect, hasMany, loadModels, Model, ObjectId, pinFetch, pinRequests } from "poutine";

export class User extends Model.define(
  "users",
  { name: { type: String, required: true }, photo: Buffer, boss_id: ObjectId, address: { city: String } },
  { timestamps: true, scopes: { named: (users, name: string) => users.where({ name }) } },
) {
  get boss() {
    return belongsTo(this, User, "boss_id");
  }
  get staff() {
    return hasMany(this, User, "boss_id");
  }
}

export interface Post {
  title: string;
  tags: string[];
}

export const db = connect();
export const posts = db.collection<Post>("posts");
export const user = await User.one();
export const name: string | undefined = user?.name;
// @ts-expect-error a Buffer, and not `any`
export const photo: string | undefined = user?.photo;

const post = { title: "Curds", tags: [] };
export const writes = [
  await posts.insert(post),
  await posts.insert([post]),
  await posts.save(post),
  await db.insert("posts", post),
  await User.insert({ name: "a" }),
  await User.create([{ name: "a" }]),
  await posts.update({}, { $set: { title: "a" } }),
  await posts.modify({}, { $set: { title: "a" } }),
  await posts.bulk([]),
  await db.sync(User),
] as const;

export const reads = [
  await posts.one(),
  await posts.distinct("tags"),
  await User.distinct("name"),
  await posts.fields("title").all(),
  await posts.omit("title").all(),
  await posts.paginate(),
  await posts.scroll(),
  await posts.history(1),
  await User.history(1),
  await posts.watch(),
  await User.lean().include("boss").all(),
  await User.find().fields("name").lean().one(),
  user?.changes(),
  user?._,
  posts.toQuery(),
  posts.cursor(),
] as const;

export const scopes = [
  posts.where({}),
  posts.fields("title"),
  User.named("a"),
  User.omit("name"),
  User.lean(),
] as const;
export const handles = [db.collection(User), db.find(User), db.stats(), db.begin()] as const;
export const descriptions = [posts.listHooks(), User.listHooks(), User.fields, User.fields["address"]?.fields] as const;
export const models = [Model.define("tags", { label: String }), loadModels("models")] as const;
export const instance = new (Model.define("tags", { label: String }))();
export const handlers = [pinRequests(), pinFetch(async (request: Request) => new Response(request.url))] as const;

export const insertInto = <T extends { title: string }>(row: T) => db.insert("posts", row);
export const firstOf = <T>(collection: string) => db.collection<T>(collection).one();
export const distinctIn = <T>(collection: string) => db.collection<T>(collection).distinct("_id");
