// The files of an index, as the module asks for them.

import type { Traffic } from "./types.js";

/** A file that can be read at once. */
export interface LocalFile {
  readonly size: number;
  read(start: number, into: Uint8Array): void;
  close?(): void;
}

/** A file on a server, as it was when it was opened. */
export interface RemoteFile {
  readonly size: number;
  /** Its first bytes, which came with the size. */
  readonly start: Uint8Array;
  fetch(start: number, bytes: number, traffic: Traffic): Promise<Uint8Array>;
}

/** One file or one folder. Errors call it `path`; `name` is that of a file in the folder, or "" for the one file. */
export type Files = { readonly path: string } & (
  | { isRemote: false; open(name: string): LocalFile }
  | { isRemote: true; open(name: string, traffic: Traffic): Promise<RemoteFile> }
);

export function inMemory(bytes: Uint8Array, path: string): Files {
  const read = (start: number, into: Uint8Array) => into.set(bytes.subarray(start, start + into.length));
  const open = (name: string) => {
    if (name) throw new Error("it is no folder");
    return { size: bytes.length, read };
  };
  return { path, isRemote: false, open };
}
