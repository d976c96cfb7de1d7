// The package in a page or a worker.

import { KhiError } from "./errors.js";
import type { Index } from "./index.js";
import { type Platform, openOn, parseUrl } from "./open.js";
import type { OpenOptions, Source } from "./types.js";

export { type ErrorName, KhiError } from "./errors.js";
export type { Index } from "./index.js";
export type * from "./types.js";

const browser: Platform = {
  async loadModule(url) {
    const response = await fetch(url);
    if (!response.ok) throw new KhiError("FileError", `${url.href}: cannot fetch: the server answers ${response.status}`);
    return response.arrayBuffer();
  },
  resolve: (place) => parseUrl(place, globalThis.document?.baseURI ?? globalThis.location?.href),
};

/** Opens an index file or a collection at a URL, which may be relative; or the bytes of a file; or a `File`. */
export function open(source: Source, options: OpenOptions = {}): Promise<Index> {
  return openOn(browser, source, options);
}
