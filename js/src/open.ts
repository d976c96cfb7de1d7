// What kind of source an index is opened from.

import type { ModuleName } from "./engine.js";
import { KhiError } from "./errors.js";
import { type Files, inMemory } from "./files.js";
import { onServer } from "./http.js";
import { Index } from "./index.js";
import { OPEN, check } from "./options.js";
import type { OpenOptions, Source } from "./types.js";

/** What Node and browsers do differently. */
export interface Platform {
  loadModule(url: URL): Promise<BufferSource>;
  /** The files at a path, or else the URL that it stands for. */
  resolve(place: string | URL): Files | URL;
}

const compiled = new Map<ModuleName, Promise<WebAssembly.Module>>();

export async function openOn(platform: Platform, source: Source, options: OpenOptions): Promise<Index> {
  check(options, OPEN);
  return Index.open((name) => compile(platform, name), await filesOf(platform, source, options));
}

function compile(platform: Platform, name: ModuleName): Promise<WebAssembly.Module> {
  // Bundlers know this form, and copy the files.
  const urls = { khi: new URL("./khi.wasm", import.meta.url), words: new URL("./words.wasm", import.meta.url) };
  const module = compiled.get(name) ?? platform.loadModule(urls[name]).then((bytes) => WebAssembly.compile(bytes));
  compiled.set(name, module);
  return module.catch((error: unknown) => {
    compiled.delete(name);
    throw error;
  });
}

async function filesOf(platform: Platform, source: Source, options: OpenOptions): Promise<Files> {
  if (ArrayBuffer.isView(source)) return inMemory(new Uint8Array(source.buffer, source.byteOffset, source.byteLength), "bytes");
  if (source instanceof ArrayBuffer) return inMemory(new Uint8Array(source), "bytes");
  if (source instanceof Blob) return inMemory(new Uint8Array(await source.arrayBuffer()), (source as Partial<File>).name || "bytes");
  if (typeof source !== "string" && !(source instanceof URL)) {
    throw new KhiError("InputError", "the source is no URL, path, bytes or File");
  }
  const place = platform.resolve(source);
  if (!(place instanceof URL)) return place;
  if (!["http:", "https:"].includes(place.protocol)) {
    throw new KhiError("InputError", `${place.protocol}// is not supported; give an https:// URL, which may be presigned`);
  }
  return onServer(place, options);
}

/** Unlike the constructor's, its error does not show the text, which may hold a signature. */
export function parseUrl(text: string | URL, base?: string): URL {
  try {
    return new URL(text, base);
  } catch {
    throw new KhiError("InputError", "the URL is not valid");
  }
}
