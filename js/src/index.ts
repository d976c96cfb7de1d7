// An open index. Its requests are answered in wasm/src/requests.rs.

import { Engine, type Modules } from "./engine.js";
import { KhiError } from "./errors.js";
import type { Files } from "./files.js";
import { ROWS, SEARCH, check } from "./options.js";
import type { Attributes, Hit, Hits, Id, Row, RowsOptions, Schema, SearchOptions, Stats, Traffic, Value, Where } from "./types.js";
import { type Stored, decoder, encode } from "./values.js";

interface Description extends Omit<Schema, "columns"> {
  length: number;
  sizeBytes: number;
  generation: number | null;
  metadata: Record<string, string>;
  columns: [name: string, type: string][];
}

type StoredRow = [columns: number[], id: Stored, vector: number[], values: Stored[]];

type StoredHits = [
  columns: number[],
  hits: [id: Stored, distance: number | string | null, score: number | null, values: Stored[]][],
  stats: [Stats["plan"], number, boolean, number, number],
  cursor: string,
];

/** The index as it was at one time. */
class Snapshot {
  readonly schema: Schema;
  readonly id: (stored: Stored) => Id;
  readonly #columns: [name: string, decode: (stored: Stored) => Value][];

  private constructor(
    readonly engine: Engine,
    readonly description: Description,
  ) {
    const { dimensions, metric, columns, id, splitOn, words, language } = description;
    this.schema = { dimensions, metric, columns: Object.fromEntries(columns), id, splitOn, words, language };
    this.id = decoder(columns.find(([name]) => name === id)?.[1] ?? "int64") as (stored: Stored) => Id;
    this.#columns = columns.map(([name, type]) => [name, decoder(type)]);
  }

  static async open(modules: Modules, files: Files): Promise<Snapshot> {
    const engine = await Engine.start(await modules("khi"), files);
    try {
      const [description] = await engine.ask<Description>({ open: files.path, isRemote: files.isRemote });
      if (description.words.length > 0) await engine.addWords(await modules("words"));
      return new Snapshot(engine, description);
    } catch (error) {
      engine.close();
      throw error;
    }
  }

  attributes(columns: number[], values: Stored[]): Attributes {
    const entry = (stored: Stored, at: number) => {
      const [name, decode] = this.#columns[columns[at]!]!;
      return [name, decode(stored)] as const;
    };
    return Object.fromEntries(values.map(entry));
  }

  row([columns, id, vector, values]: StoredRow): Row {
    return { id: this.id(id), vector: new Float32Array(vector), attributes: this.attributes(columns, values) };
  }
}

/** Closes the files of snapshots that nobody has closed. */
const forgotten = new FinalizationRegistry<Engine>((engine) => engine.close());

/** An index file, or a snapshot of a collection. Any number of calls may be under way at once. */
export class Index {
  #snapshot: Snapshot;
  #isClosed = false;
  readonly #reopen: () => Promise<Snapshot>;

  private constructor(snapshot: Snapshot, reopen: () => Promise<Snapshot>) {
    this.#snapshot = snapshot;
    this.#reopen = reopen;
  }

  /** @internal */
  static async open(modules: Modules, files: Files): Promise<Index> {
    const open = async () => {
      const snapshot = await Snapshot.open(modules, files);
      forgotten.register(snapshot, snapshot.engine);
      return snapshot;
    };
    return new Index(await open(), open);
  }

  /** The number of rows. */
  get length(): number {
    return this.#snapshot.description.length;
  }

  get schema(): Schema {
    return this.#snapshot.schema;
  }

  /** The texts that describe the index, such as the name of its embedding model. */
  get metadata(): Record<string, string> {
    return this.#snapshot.description.metadata;
  }

  get sizeBytes(): number {
    return this.#snapshot.description.sizeBytes;
  }

  /** The number of the commit that this snapshot of a collection shows. Null for a single file. */
  get generation(): number | null {
    return this.#snapshot.description.generation;
  }

  /** All that has been fetched since it was opened or refreshed. */
  get traffic(): Traffic {
    return { ...this.#snapshot.engine.traffic };
  }

  /** The `k` rows nearest to `query` among those that pass `where`. With a `text`, the query may be null. */
  async search(query: ArrayLike<number> | null, options: SearchOptions = {}): Promise<Hits> {
    if (query == null && typeof options.text === "string") return this.#search({ method: "searchText" }, options);
    const isNumber = (component: unknown) => typeof component === "number";
    if (query instanceof Float32Array) return this.#search({}, options, query);
    if (typeof query?.length !== "number" || !Array.from(query).every(isNumber)) {
      throw new KhiError("InputError", "the query is no array of numbers");
    }
    return this.#search({}, options, new Float32Array(query));
  }

  /** Like `search`, with the vector of the row `id` as the query. That row is left out. */
  async searchLike(id: Id, options: SearchOptions = {}): Promise<Hits> {
    return this.#search({ method: "searchLike", id: encode(id, "the id") }, options);
  }

  /** The number of rows that pass. */
  async count(where?: Where | null): Promise<number> {
    return (await this.#snapshot.engine.ask<number>({ method: "count", where: encode(where ?? null, "where") }))[0];
  }

  /** The row with this id, or null. */
  async get(id: Id): Promise<Row | null> {
    const snapshot = this.#snapshot;
    const [row] = await snapshot.engine.ask<StoredRow | null>({ method: "get", id: encode(id, "the id") });
    return row && snapshot.row(row);
  }

  /** The rows that pass, in the order in which they went in. */
  async rows(where?: Where | null, options: RowsOptions = {}): Promise<Row[]> {
    check(options, ROWS);
    const [snapshot, request] = [this.#snapshot, { ...options, method: "rows", where: encode(where ?? null, "where") }];
    return (await snapshot.engine.ask<StoredRow[]>(request))[0].map((row) => snapshot.row(row));
  }

  /** Moves on to what is at the source now. Calls that are under way end on the earlier snapshot. */
  async refresh(): Promise<void> {
    const snapshot = await this.#reopen();
    this.#snapshot = snapshot;
    if (this.#isClosed) this.close();
  }

  /** Lets go of the files and the memory. Hits and rows stay readable. */
  close(): void {
    this.#isClosed = true;
    this.#snapshot.engine.close();
  }

  async #search(target: object, options: SearchOptions, query?: Float32Array): Promise<Hits> {
    check(options, SEARCH);
    const snapshot = this.#snapshot;
    const [where, within] = [encode(options.where ?? null, "where"), encode(options.within ?? null, "within")];
    const request = { ...options, ...target, where, within };
    const [[columns, found, work, cursor], traffic] = await snapshot.engine.ask<StoredHits>(request, query);
    const hits = found.map(([id, distance, score, values]) => {
      const hit: Hit = { id: snapshot.id(id), distance: Number(distance ?? NaN), attributes: snapshot.attributes(columns, values) };
      if (score !== null) hit.score = score;
      return hit;
    });
    const [plan, matches, matchesEstimated, hops, distances] = work;
    const stats = { plan, matches, matchesEstimated, hops, distances, ...traffic };
    // Not enumerable, so that the hits compare and print as the plain array that they are.
    return Object.defineProperties(hits, { stats: { value: stats }, cursor: { value: cursor } }) as Hits;
  }
}
