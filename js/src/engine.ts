// One instance of the WebAssembly module, with the files that it reads.
//
// The module cannot wait. A request that lacks bytes says which, and fails. They are fetched together, and the request
// runs again, which gets further each time.

import { type ErrorName, KhiError } from "./errors.js";
import type { Files, LocalFile, RemoteFile } from "./files.js";
import type { Traffic } from "./types.js";

/** As in wasm/src/host.rs. */
const PENDING = -1;
const REFUSED = -2;
/** More would use up a browser's resources, or the system's file descriptors. */
const MOST_AT_ONCE = 128;

export type ModuleName = "khi" | "words";
export type Modules = (name: ModuleName) => Promise<WebAssembly.Module>;

/** Those of either module. */
interface Exports {
  memory: WebAssembly.Memory;
  input(bytes: number): number;
  answer(...sizes: number[]): number;
}

type Reply<T> = [T, { name: ErrorName; message: string; path: string | null }?];

/** What one request has fetched, and what its last run has lacked. */
interface Call {
  pieces: { path: string; start: number; bytes: Uint8Array }[];
  wanted: ((traffic: Traffic) => Promise<unknown>)[];
  failure?: KhiError;
}

const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
const NO_QUERY = new Float32Array();

function answer(exports: Exports, ...sizes: number[]): Uint8Array {
  const place = exports.answer(...sizes) >>> 0;
  const { buffer } = exports.memory;
  return new Uint8Array(buffer, place + 4, new DataView(buffer).getUint32(place, true));
}

export class Engine {
  readonly traffic: Traffic = { requests: 0, bytesFetched: 0 };
  readonly #files: Files;
  readonly #opened = new Map<string, LocalFile | RemoteFile | KhiError>();
  #exports?: Exports;
  #words?: Exports;
  #call: Call = { pieces: [], wanted: [] };

  private constructor(files: Files) {
    this.#files = files;
  }

  static async start(module: WebAssembly.Module, files: Files): Promise<Engine> {
    const engine = new Engine(files);
    const text = (at: number, length: number) => decoder.decode(engine.#bytes(at, length));
    const host = {
      size: (path: number, pathBytes: number) => engine.#size(text(path, pathBytes)),
      read: (path: number, pathBytes: number, start: number, into: number, bytes: number) =>
        engine.#read(text(path, pathBytes), start, engine.#bytes(into, bytes)),
      words(input: number, inputBytes: number, into: number, room: number) {
        const words = engine.#split(engine.#bytes(input, inputBytes));
        if (words.length <= room) engine.#bytes(into, room).set(words);
        return words.length;
      },
    };
    engine.#exports = (await WebAssembly.instantiate(module, { host })).exports as unknown as Exports;
    return engine;
  }

  /** Lets it answer requests that have words. */
  async addWords(module: WebAssembly.Module): Promise<void> {
    this.#words = (await WebAssembly.instantiate(module)).exports as unknown as Exports;
  }

  /** The module's answer, and what was fetched for it. */
  async ask<T>(request: object, query: Float32Array = NO_QUERY): Promise<[T, Traffic]> {
    const [json, traffic] = [JSON.stringify(request), { requests: 0, bytesFetched: 0 }];
    for (const call: Call = { pieces: [], wanted: [] }; ; ) {
      const [value, error] = this.#run<T>(call, json, query);
      if (!error) return [value, traffic];
      if (call.wanted.length === 0) {
        const refusal = error.name === "FileError" && this.#opened.get(error.path ?? "");
        throw call.failure ?? (refusal instanceof KhiError ? refusal : new KhiError(error.name, error.message));
      }
      // The caller may change its own meanwhile.
      query = query.slice();
      await this.#fetch(call.wanted.splice(0), traffic);
    }
  }

  close(): void {
    for (const file of this.#opened.values()) if ("read" in file) file.close?.();
    this.#opened.clear();
    this.#exports = this.#words = undefined;
  }

  #run<T>(call: Call, json: string, query: Float32Array): Reply<T> {
    const exports = this.#open();
    try {
      this.#call = call;
      // UTF-8 takes at most three bytes for each unit of a string.
      const room = query.byteLength + 3 * json.length;
      const input = this.#bytes(exports.input(room), room);
      input.set(new Uint8Array(query.buffer, query.byteOffset, query.byteLength));
      const { written } = encoder.encodeInto(json, input.subarray(query.byteLength));
      return JSON.parse(decoder.decode(answer(exports, query.length, written))) as Reply<T>;
    } catch (error) {
      // An instance that has stopped midway cannot go on.
      this.close();
      throw new KhiError("BudgetError", `${this.#files.path}: WebAssembly has run out of memory: ${String(error)}`);
    } finally {
      this.#call = { pieces: [], wanted: [] };
    }
  }

  #split(input: Uint8Array): Uint8Array {
    const words = this.#words!;
    const place = words.input(input.length) >>> 0;
    new Uint8Array(words.memory.buffer).set(input, place);
    return answer(words);
  }

  async #fetch(wanted: Call["wanted"], traffic: Traffic): Promise<void> {
    const round = { requests: 0, bytesFetched: 0 };
    const work = async () => {
      for (let next; (next = wanted.pop()); ) await next(round);
    };
    try {
      await Promise.all(wanted.slice(0, MOST_AT_ONCE).map(work));
    } finally {
      wanted.length = 0;
      for (const total of [traffic, this.traffic]) {
        total.requests += round.requests;
        total.bytesFetched += round.bytesFetched;
      }
    }
  }

  #size(path: string): number {
    const [files, opened] = [this.#files, this.#opened];
    const name = path.slice(files.path.length).replace(/^\//, "");
    if (files.isRemote && !opened.has(path)) {
      const keep = (outcome: RemoteFile | KhiError) => opened.set(path, outcome);
      this.#call.wanted.push((traffic) => files.open(name, traffic).then(keep, keep));
      return PENDING;
    }
    try {
      if (!files.isRemote && !opened.has(path)) opened.set(path, files.open(name));
    } catch (error) {
      opened.set(path, new KhiError("FileError", `${path}: cannot open: ${(error as Error).message}`));
    }
    const file = opened.get(path);
    return file && "size" in file ? file.size : REFUSED;
  }

  #read(path: string, start: number, into: Uint8Array): boolean {
    const [file, call, length] = [this.#opened.get(path) as LocalFile | RemoteFile, this.#call, into.length];
    if ("read" in file) {
      try {
        file.read(start, into);
      } catch (error) {
        call.failure = new KhiError("FileError", `${path}: cannot read: ${(error as Error).message}`);
      }
      return !call.failure;
    }
    const piece = [{ path, start: 0, bytes: file.start }, ...call.pieces].find(
      (piece) => piece.path === path && piece.start <= start && start + length <= piece.start + piece.bytes.length,
    );
    if (piece) into.set(piece.bytes.subarray(start - piece.start, start - piece.start + length));
    else call.wanted.push(async (traffic) => call.pieces.push({ path, start, bytes: await file.fetch(start, length, traffic) }));
    return piece !== undefined;
  }

  /** Addresses from 2 GiB on come as negative numbers. */
  #bytes(at: number, length: number): Uint8Array {
    return new Uint8Array(this.#open().memory.buffer, at >>> 0, length >>> 0);
  }

  #open(): Exports {
    if (!this.#exports) throw new KhiError("InputError", `${this.#files.path}: the index is closed`);
    return this.#exports;
  }
}
