// `poutine/testing`. It works through the main entry, whose pools it so shares.
/// <reference types="node" preserve="true" />

export { type TestDatabase, type TestDatabaseOptions, startDatabase } from "./database";
export { type QueryReport, inspectQueries } from "./queries/inspect";
export { rolledBack } from "./rolled-back";
