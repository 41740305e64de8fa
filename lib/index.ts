// A project may list no global types of its own, and ours build on Node's.
/// <reference types="node" preserve="true" />
export {
  BSONRegExp,
  BSONSymbol,
  Binary,
  Code,
  DBRef,
  Decimal128,
  type Document,
  Double,
  Int32,
  Long,
  MaxKey,
  MinKey,
  ObjectId,
  Timestamp,
  UUID,
} from "mongodb";

export { withRole } from "./behaviors/role";
export { type ConfigurationOptions, configure } from "./config/configure";
export { detached } from "./context";
export { connect, disconnect } from "./database/connect";
export {
  AccessError,
  ConfigError,
  ConflictError,
  ConnectionError,
  DuplicateKeyError,
  type ErrorCode,
  NotFoundError,
  PoolTimeoutError,
  PoutineError,
  QueryError,
  TransactionError,
  ValidationError,
  VetoError,
} from "./errors";
export { pinFetch } from "./http/pin-fetch";
export { pinRequests } from "./http/pin-requests";
export { Model, belongsTo, fromRow, hasMany, hasOne, loadModels, models, parentOf, plugin, toRow } from "./model";
export { schemaOf } from "./model/schemas/schema-of";
export { toJson } from "./model/schemas/to-json";
export { withContext } from "./operation/hook-context";
export { persist } from "./record/persisted/persist";
export { fieldType } from "./schema/custom/field-type";
export { Point } from "./schema/types/point";

export type { Role } from "./config/settings";
export type { Middleware } from "./http/pin-requests";
export type { OperationTrace } from "./operation/tracing";
export type { OperationEvent, WaitEvent } from "./pool/diagnostics";
export type { Stats } from "./pool/pool";
export type { Filter } from "./query/filter-types";
export type { Page, ScrollPage } from "./query/paging";
export type { Stored } from "./query/path-types";
export type { BulkRequest, Update } from "./query/update-types";
export type { Callback } from "./types/callback";
export type { ClassCollection, ModelCollection } from "./types/class-calls";
export type { Collection } from "./types/collection";
export type { Database, End } from "./types/database";
export type { EmbeddedClass } from "./types/embedded";
export type { Feed, FeedEvent } from "./types/feed";
export type { Check, EmbeddedCheck, FieldInfo, FieldInfoTable, FieldType, FieldTypeOptions } from "./types/fields";
export type { HookInfo, HookOperation } from "./types/hooks";
export type { Including } from "./types/including";
export type { Instance } from "./types/instance";
export type { Json } from "./types/json";
export type { LoadedModel, ModelClass } from "./types/model";
export type { ModelSchema } from "./types/model-schema";
export type { AnyModel, LeanScope, ModelScope, Projected } from "./types/model-scope";
export type { Pipeline, Scored } from "./types/pipeline";
export type { Lean } from "./types/plain";
export type { Plugin } from "./types/plugin";
export type { Archived, DistinctValues, QueryDescription } from "./types/reading";
export type { BelongsTo, HasMany, HasManyThrough, HasOne, RelationByKey } from "./types/relations";
export type { Cursor, OrFail } from "./types/row-calls";
export type { Inserted, Scope } from "./types/scope";
export type { Sent, SentInstance } from "./types/sent";
export type { SyncAction } from "./types/sync";
export type { JoinedPipeline } from "./types/joining";
export type { TrailEntry } from "./types/trail";
export type { BulkResult, FoundOrCreated, UpdateResult, UpsertAllProgress, UpsertAllResult } from "./types/writes";
export { invariantsOf } from "./model/invariants";
export type { Breach, Invariant, Lookup } from "./model/invariants/invariant";
