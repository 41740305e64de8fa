import type { Document } from "mongodb";

/** Says how tenants share a collection. */
export interface TenantOptions<Field extends string = string> {
  /** The top-level field that holds each row's tenant. */
  readonly field: Field;
  /** Returns the id of the tenant that a context is for, or nothing if it is for none. */
  readonly from: (context: Document) => unknown;
}
