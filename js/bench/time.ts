// Times searches for `tools/bench/run node`. Each line that comes in asks for some, and each that goes out has their answers.

import { createInterface } from "node:readline";

import { type Index, open } from "khi-index";

interface Request {
  search: { path: string; k: number; queries: { vector: number[]; where: string }[] };
}

let index: Index | undefined;
for await (const line of createInterface(process.stdin)) {
  const { path, k, queries } = (JSON.parse(line) as Request).search;
  index ??= await open(path);
  const answers = [];
  for (const { vector, where } of queries) {
    const query = Float32Array.from(vector);
    const start = performance.now();
    const hits = await index.search(query, { k, where, select: [] });
    answers.push({ seconds: (performance.now() - start) / 1000, rows: hits.map((hit) => hit.id) });
  }
  console.log(JSON.stringify({ ok: answers }));
}
