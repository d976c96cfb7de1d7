// The package in Node, where a source may be a path too.

import { closeSync, openSync, readSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

import type { Files, LocalFile } from "./files.js";
import type { Index } from "./index.js";
import { type Platform, openOn, parseUrl } from "./open.js";
import type { OpenOptions, Source } from "./types.js";

export { type ErrorName, KhiError } from "./errors.js";
export type { Index } from "./index.js";
export type * from "./types.js";

const node: Platform = {
  loadModule: (url) => readFile(url),
  resolve(place) {
    if (typeof place === "string" && !/^[a-z][a-z0-9]+:\/\//i.test(place)) return onDisk(resolve(place));
    const url = parseUrl(place);
    return url.protocol === "file:" ? onDisk(fileURLToPath(url)) : url;
  },
};

function onDisk(path: string): Files {
  return { path, isRemote: false, open: (name) => openFile(join(path, name)) };
}

/** A search reads the blocks that it needs as it comes to them, and so waits for the disk as a memory map would. */
function openFile(path: string): LocalFile {
  const facts = statSync(path);
  // Asked first, since opening a pipe would block.
  if (!facts.isFile()) throw new Error("it is neither a file nor a folder with a manifest");
  const file = openSync(path, "r");
  const read = (start: number, into: Uint8Array) => {
    if (readSync(file, into, 0, into.length, start) < into.length) throw new Error("it has been cut short");
  };
  return { size: facts.size, read, close: () => closeSync(file) };
}

/** Opens an index file or a collection at a URL or a path; or the bytes of a file; or a `File`. */
export function open(source: Source, options: OpenOptions = {}): Promise<Index> {
  return openOn(node, source, options);
}
