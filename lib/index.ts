export { configure, type ConfigurationOptions } from "./config/configure";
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
