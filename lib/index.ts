import "./database/behaviors";
import "./model";

export {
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
  type Document,
} from "mongodb";

export { withRole } from "./behaviors/role";
export { configure, type ConfigurationOptions } from "./config/configure";
export { connect, disconnect } from "./database/connect";
export {
  AccessError,
  ConfigError,
  ConflictError,
  ConnectionError,
  DuplicateKeyError,
  NotFoundError,
  PoolTimeoutError,
  PoutineError,
  QueryError,
  TransactionError,
  ValidationError,
  VetoError,
  type ErrorCode,
} from "./errors";
export { pinRequests } from "./http/pin-requests";
export { belongsTo, hasMany, loadModels, Model } from "./model";
export { persist } from "./record/own/persist";

export type { Feed, FeedEvent } from "./database/feed";
export type { HookOperation } from "./behaviors/hook-types";
export type { Role } from "./config/settings";
export type { Callback } from "./database/callback";
export type { Collection } from "./database/collection";
export type { Cursor } from "./database/cursor";
export type { Database } from "./database/database";
export type { Scope } from "./database/scope";
export type { BulkResult, UpdateResult } from "./database/write-types";
export type { Check } from "./record/rules";
export type { SyncAction } from "./sync/plan";
export type { ClassCollection, ModelCollection } from "./model/types/database";
export type { Instance } from "./model/types/instance";
export type { LoadedModel, ModelClass } from "./model/types/model";
export type { AnyModel, BelongsTo, HasMany, Lean, LeanScope, ModelScope, Projected } from "./model/types/scope";
export type { OperationEvent, WaitEvent } from "./pool/diagnostics";
export type { Filter } from "./query/filter-types";
export type { Page, ScrollPage } from "./query/paging";
export type { BulkRequest, Update } from "./query/update-types";
