// What users give and get.

/** An integer is a `bigint` only if a `number` cannot hold it. */
export type Id = number | bigint | string;

/** A date is a `Date` at midnight in UTC, and a timestamp is cut to milliseconds. */
export type Value = null | boolean | number | bigint | string | Date | Id[];

export type Attributes = Record<string, Value>;

/** Filter text such as `"year >= 2020"`, or an object such as `{ year: { $gte: 2020 } }`. */
export type Where = string | Readonly<Record<string, unknown>>;

/** A URL, a path (in Node), the bytes of an index file, or a `File`. */
export type Source = string | URL | ArrayBuffer | ArrayBufferView | Blob;

export interface OpenOptions {
  /** Sent with every request. */
  headers?: Record<string, string>;
  /** The seconds for which a server may be silent; 15 by default. */
  timeout?: number;
}

export interface SearchOptions {
  /** The number of rows to find; 10 by default. */
  k?: number;
  where?: Where | null;
  /** The attributes to read; by default all. */
  select?: readonly string[];
  /** Words to rank by, alone or beside the query. */
  text?: string;
  /** The share of the true neighbours to aim at; by default enough to stay above 0.95. */
  recall?: number;
  /** A fixed effort in place of a recall. */
  ef?: number;
  plan?: "auto" | "graph" | "scan" | "exact";
  /** Only rows at this distance or nearer. */
  within?: number;
  /** The `cursor` of the page before. */
  after?: string;
  /** Finds the nearest rows of each of the `k` nearest values of this column. */
  groupBy?: string;
  /** The most rows of each group; 1 by default. */
  groupSize?: number;
}

export interface RowsOptions {
  select?: readonly string[];
  /** The most rows to return; by default all. */
  limit?: number;
}

export interface Schema {
  dimensions: number;
  metric: "l2" | "cosine" | "dot";
  /** The type of each column, such as `"int64"` or `"list[text]"`. */
  columns: Record<string, string>;
  /** The column of the ids, unless they are positions. */
  id: string | null;
  splitOn: string[];
  /** The columns whose words are indexed, and the language in which they are stemmed. */
  words: string[];
  language: string | null;
}

export interface Hit {
  id: Id;
  /** Smaller is nearer. It is NaN without a query. */
  distance: number;
  /** With `text`: higher is better. */
  score?: number;
  attributes: Attributes;
}

/** The rows that a search found, best first. */
export interface Hits extends Array<Hit> {
  stats: Stats;
  /** Where these hits end, for `after`. */
  cursor: string;
}

export interface Row {
  id: Id;
  vector: Float32Array;
  attributes: Attributes;
}

/** What has gone over the network. */
export interface Traffic {
  requests: number;
  bytesFetched: number;
}

/** The work that a search did. These figures explain its speed, and may differ between releases. */
export interface Stats extends Traffic {
  plan: "graph" | "scan" | "exact";
  matches: number;
  matchesEstimated: boolean;
  hops: number;
  distances: number;
}
