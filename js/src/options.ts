// The checks of options, for callers without TypeScript. A misspelt `where` must not mean every row.

import { KhiError } from "./errors.js";

type Rule = [test: (value: unknown) => boolean, wanted: string];

const count: Rule = [(value) => Number.isSafeInteger(value) && (value as number) >= 0, "a whole number from 0"];
const text: Rule = [(value) => typeof value === "string", "text"];
const positive: Rule = [(value) => Number.isFinite(value) && (value as number) > 0, "a number above 0"];
const select: Rule = [(value) => Array.isArray(value) && value.every(text[0]), "an array of names"];

export const OPEN: Record<string, Rule> = {
  headers: [(value) => typeof value === "object", "an object"],
  timeout: positive,
};

export const ROWS: Record<string, Rule> = { select, limit: count };

export const SEARCH: Record<string, Rule> = {
  k: count,
  where: [(value) => typeof value === "string" || typeof value === "object", "text or an object"],
  select,
  text,
  recall: positive,
  ef: count,
  plan: text,
  within: [(value) => typeof value === "number", "a number"],
  after: text,
  groupBy: text,
  groupSize: count,
};

/** Null and undefined stand for the default. */
export function check(options: unknown, rules: Record<string, Rule>): void {
  if (typeof options !== "object" || options === null) throw new KhiError("InputError", "the options are no object");
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) throw new KhiError("InputError", `"${name}" is no option; use ${Object.keys(rules).join(", ")}`);
    if (value != null && !rule[0](value)) throw new KhiError("InputError", `${name} must be ${rule[1]}`);
  }
}
