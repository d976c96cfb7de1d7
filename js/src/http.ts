// Files on an HTTP server: requests for ranges, their retries, and what an answer has to be like.

import { KhiError } from "./errors.js";
import type { Files } from "./files.js";
import type { OpenOptions, Traffic } from "./types.js";

/** As in wasm/src/host.rs. */
const START_BYTES = 64 << 10;
const PAUSES_MS = [0, 100, 400, 1600];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];

interface Answer {
  bytes: Uint8Array;
  /** Of the whole file. A page sees it only if the server exposes Content-Range. */
  size?: number;
  /** Changes when the file does. */
  version: string | null;
}

/** An answer that another try would not change. */
class Refusal extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export function onServer(root: URL, { headers, timeout = 15 }: OpenOptions): Files {
  // The query may hold a signature, so messages leave it out.
  const path = root.origin + root.pathname;
  const client = new Client(headers ?? {}, timeout * 1000);
  if (root.username || root.password) throw new KhiError("InputError", `${path}: give a password in the headers`);

  async function open(name: string, traffic: Traffic) {
    const url = new URL(root);
    if (name) url.pathname = `${url.pathname.replace(/\/$/, "")}/${name}`;
    const shown = url.origin + url.pathname;
    const failure = (error: unknown) => new KhiError("FileError", `${shown}: cannot fetch: ${explain(error)}`);
    const changed = () =>
      new KhiError("CorruptError", `${shown}: it has been replaced or removed since it was opened; refresh the index`);
    const fetch = async (start: number, bytes: number, traffic: Traffic) => {
      const answer = await client.get(url, start, bytes, traffic).catch((error: unknown) => {
        throw error instanceof Refusal && error.status === 404 ? changed() : failure(error);
      });
      if (answer.version !== first.version || answer.size !== first.size) throw changed();
      if (answer.bytes.length !== bytes) throw failure(new Refusal("the server has cut its answer short"));
      return answer.bytes;
    };
    const rethrow = (error: unknown) => Promise.reject(failure(error));
    const first = await client.get(url, 0, START_BYTES, traffic).catch(rethrow);
    return { size: first.size ?? (await client.size(url, traffic).catch(rethrow)), start: first.bytes, fetch };
  }
  return { path, isRemote: true, open };
}

class Client {
  readonly #init: RequestInit & { headers: Record<string, string> };
  readonly #timeoutMs: number;

  constructor(headers: Record<string, string>, timeoutMs: number) {
    try {
      headers = Object.fromEntries(new Headers(headers));
    } catch {
      // The system's own message would show the value.
      throw new KhiError("InputError", "a header is not valid");
    }
    // Of all headers, fetch keeps only this one from another host.
    const mayLeak = Object.keys(headers).some((name) => name !== "authorization");
    // Through its cache, a browser would ask for one range of a file at a time.
    this.#init = { headers, redirect: mayLeak ? "manual" : "follow", cache: "no-store" };
    this.#timeoutMs = Math.min(timeoutMs, 2 ** 31 - 1);
  }

  /** As much of a range as the file has. */
  get(url: URL, start: number, bytes: number, traffic: Traffic): Promise<Answer> {
    const headers = { ...this.#init.headers, range: `bytes=${start}-${start + bytes - 1}` };
    return this.#request(url, { headers }, traffic, async (response, onProgress) => {
      const version = response.headers.get("etag") ?? response.headers.get("last-modified");
      if (response.status === 416) return { bytes: new Uint8Array(), size: 0, version };
      const { length, size } = extent(response, start, bytes);
      const body = new Uint8Array(length);
      let filled = 0;
      for (const reader = response.body?.getReader(); ; onProgress()) {
        const part = (await reader?.read())?.value;
        if (!part) break;
        traffic.bytesFetched += part.length;
        if (filled + part.length > length) throw new Refusal("the answer is too long");
        body.set(part, filled);
        filled += part.length;
      }
      if (filled < length) throw new Error("the server has cut its answer short");
      return { bytes: body, size, version };
    });
  }

  size(url: URL, traffic: Traffic): Promise<number> {
    const read = (response: Response) => Promise.resolve(Number(response.headers.get("content-length")));
    return this.#request(url, { method: "HEAD" }, traffic, read);
  }

  async #request<T>(
    url: URL,
    init: RequestInit,
    traffic: Traffic,
    read: (response: Response, onProgress: () => void) => Promise<T>,
  ): Promise<T> {
    const lastTry = performance.now() + 2 * this.#timeoutMs;
    for (let tries = 0; ; tries++) {
      const [controller, timeOut] = [new AbortController(), () => controller.abort(new Error("the server has timed out"))];
      let timer = setTimeout(timeOut, this.#timeoutMs);
      const onProgress = () => {
        clearTimeout(timer);
        timer = setTimeout(timeOut, this.#timeoutMs);
      };
      try {
        traffic.requests++;
        const response = await fetch(url, { ...this.#init, ...init, signal: controller.signal });
        checkStatus(response);
        return await read(response, onProgress);
      } catch (error) {
        controller.abort();
        const pause = PAUSES_MS[tries];
        if (error instanceof Refusal || pause === undefined || performance.now() + pause > lastTry) throw error;
        await new Promise((resume) => setTimeout(resume, pause));
      } finally {
        clearTimeout(timer);
      }
    }
  }
}

function checkStatus({ status, type }: Response): void {
  if ([200, 206, 416].includes(status)) return;
  if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    throw new Refusal("the server redirects, and the headers must not follow it; open the URL that it leads to");
  }
  const message = `the server answers ${status}`;
  throw PASSING_STATUSES.includes(status) ? new Error(message) : new Refusal(message, status);
}

/** The lengths of the body and of the file, if the body is what was asked for. */
function extent({ headers, status }: Response, start: number, bytes: number): { length: number; size?: number } {
  if ((headers.get("content-encoding") ?? "identity") !== "identity") {
    throw new Refusal("the server compresses it, and ranges need the bytes as they are");
  }
  const stated = headers.get("content-range");
  if (stated === null) {
    const length = Number(headers.get("content-length") ?? Infinity);
    if (length <= bytes && status === 206) return { length };
    if (length <= bytes && start === 0) return { length, size: length };
    throw new Refusal("the server ignores requests for a range");
  }
  const [first, last = NaN, size = NaN] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(stated)?.slice(1).map(Number) ?? [];
  if (first !== start) throw new Refusal("the server answers with another range, or without the size of the file");
  if (last + 1 !== Math.min(start + bytes, size)) throw new Refusal("the server cuts ranges short");
  return { length: last + 1 - start, size };
}

function explain(error: unknown): string {
  const { message, cause } = error as Error & { cause?: { code?: string } };
  if (message === "terminated") return "the server has cut its answer short";
  if (!(error instanceof TypeError)) return message;
  // A browser does not say why.
  return cause?.code ?? "there is no connection, or the server does not allow this page to read from it (CORS)";
}
