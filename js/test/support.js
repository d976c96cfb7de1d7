// What the tests share: the native command, the sample's index, and a server that injects faults.

import { execFile } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, readSync, rmSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const KHI = process.env.KHI ?? join(ROOT, "target/debug/khi");

export async function run(program, args, options) {
  return (await promisify(execFile)(program, args.map(String), options)).stdout;
}

export const khi = (...args) => run(KHI, args);

/** It is removed when the process ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "khi-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  return folder;
}

export async function buildSample(path, ...options) {
  const sample = join(ROOT, "examples/sample/packages");
  await khi("build", `${sample}.npy`, "--attributes", `${sample}.csv`, "--id", "name", "--metric", "cosine", "-o", path, ...options);
  return path;
}

/** The ids and the distances that the native code finds. */
export async function nativeHits(place, ...options) {
  const { hits } = JSON.parse(await khi("search", place, "--format", "jsonl", "--select", "", ...options));
  return hits.map((hit) => [hit.id, Math.fround(hit.distance)]);
}

export const pairs = (hits) => hits.map((hit) => [hit.id, hit.distance]);

/** Serves a folder on loopback until the test ends. Its `fault` may change each answer. */
export async function serve(test, folder) {
  const served = { log: [], fault: () => {} };
  const server = createServer(async (request, response) => {
    const answer = rightAnswer(join(folder, request.url.split("?")[0]), request);
    served.log.push(answer);
    await served.fault(answer);
    response.writeHead(answer.status, { "content-length": answer.body.length, ...answer.headers });
    if (answer.isCut) response.write(answer.body.subarray(0, 10), () => response.destroy());
    else response.end(answer.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close().closeAllConnections());
  return Object.assign(served, { url: (name) => `http://127.0.0.1:${server.address().port}/${name}` });
}

function rightAnswer(path, request) {
  const facts = existsSync(path) ? statSync(path) : undefined;
  if (!facts?.isFile()) return { request, status: 404, headers: {}, body: Buffer.alloc(0) };
  const type = { ".html": "text/html", ".js": "text/javascript" }[extname(path)] ?? "application/octet-stream";
  const headers = { etag: `"${facts.ino}-${facts.mtimeMs}"`, "content-type": type };
  const range = request.headers.range?.match(/\d+/g).map(Number);
  if (!range) return { request, status: 200, headers, body: readFileSync(path) };
  if (range[0] >= facts.size) return { request, status: 416, headers, body: Buffer.alloc(0) };
  const [body, file] = [Buffer.alloc(Math.min(range[1] + 1, facts.size) - range[0]), openSync(path)];
  readSync(file, body, { position: range[0] });
  closeSync(file);
  headers["content-range"] = `bytes ${range[0]}-${range[0] + body.length - 1}/${facts.size}`;
  return { request, status: 206, headers, body };
}
