// Values in JSON, as wasm/src/values.rs writes and reads them.

import { KhiError } from "./errors.js";
import type { Value } from "./types.js";

/** Deeper objects would pass what the module's parser takes. One may even hold itself. */
const MOST_DEPTH = 40;

export type Stored = null | boolean | number | string | (number | string)[];

/** It refuses what JSON would drop or turn into null, since a filter without a condition lets more rows pass. */
export function encode(value: unknown, name: string, depth = 0): unknown {
  const refusal = (what: string) => new KhiError(depth > 0 ? "FilterError" : "InputError", `${name} is ${what}`);
  if (depth > MOST_DEPTH) throw refusal(`nested deeper than the limit of ${MOST_DEPTH}`);
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (Number.isNaN(value instanceof Date ? value.getTime() : value)) throw refusal(`${value as number}`);
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (typeof value === "number" || typeof value === "bigint") return { digits: String(value) };
  if (value instanceof Date) return { milliseconds: value.getTime() };
  if (Array.isArray(value) || value instanceof Set || (ArrayBuffer.isView(value) && "length" in value)) {
    return Array.from(value as Iterable<unknown>, (item) => encode(item, `an item of ${name}`, depth + 1));
  }
  if (!isPlainObject(value)) throw refusal(value === undefined ? "undefined" : "no value, array or plain object");
  return { entries: Object.entries(value).map(([key, item]) => [key, encode(item, key, depth + 1)]) };
}

function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** What turns the stored values of a column of this type into those that users get. */
export function decoder(type: string): (stored: Stored) => Value {
  const integer = (stored: number | string) => (typeof stored === "string" ? BigInt(stored) : stored);
  const unlessNull = (decode: (stored: never) => Value) => (stored: Stored) =>
    stored === null ? null : decode(stored as never);
  if (type === "int64") return unlessNull(integer);
  if (type === "list[int64]") return unlessNull((items: (number | string)[]) => items.map(integer));
  if (type.startsWith("float")) return unlessNull(Number);
  if (type === "date" || type.startsWith("timestamp")) return unlessNull((count: number) => new Date(count));
  return (stored) => stored;
}
