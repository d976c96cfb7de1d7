// The package in Node, against the golden files, the native command, and servers that misbehave.

import assert from "node:assert/strict";
import { File } from "node:buffer";
import { copyFileSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";

import { open } from "../dist/node.js";
import { ROOT, buildSample, khi, nativeHits, pairs, run, serve, temporaryFolder } from "./support.js";

const SECRET = "s3cr3t-0123456789";
const GOLDEN = join(ROOT, "tests/golden");
const folder = temporaryFolder();
const sample = await buildSample(join(folder, "packages.khi"), "--metadata", "model=MiniLM", "--words", "name,section");

test("the golden files of every version have their rows and answers, on disk and at a URL", async (t) => {
  const server = await serve(t, GOLDEN);
  const names = readdirSync(GOLDEN, { recursive: true }).filter((name) => /^v\d\/[^/]+\.json$/.test(name));
  assert.ok(names.length > 10);
  for (const name of names) {
    const expected = JSON.parse(readFileSync(join(GOLDEN, name), "utf8"));
    // JSON.parse has rounded the long integers.
    const rounded = (value) => (Array.isArray(value) ? value.map(rounded) : typeof value === "bigint" ? Number(value) : value);
    const stored = (value, { type }) => {
      const perMillisecond = { date: 1 / 864e5, "timestamp[s]": 1e-3, "timestamp[ms]": 1, "timestamp[us]": 1e3, "timestamp[ns]": 1e6 }[type];
      if (type.startsWith("float") && typeof value === "string") return Number(value.replace("inf", "Infinity"));
      if (value === null || !perMillisecond) return value;
      return new Date(perMillisecond < 1 ? Math.round(value / perMillisecond) : Math.floor(value / perMillisecond));
    };
    for (const place of [join(GOLDEN, name), server.url(name)]) {
      const index = await open(place.replace(/json$/, "khi"));
      assert.deepEqual(Object.entries(index.schema.columns), expected.columns.map(({ name, type }) => [name, type]));
      const rows = (await index.rows()).map((row) => [rounded(row.id), ...Object.values(row.attributes).map(rounded)]);
      const given = expected.rows.map((row) => [row.id, ...row.values.map((value, at) => stored(value, expected.columns[at]))]);
      assert.deepEqual(rows.map(String), given.map(String), place);
      for (const { query, where, count, hits } of expected.searches) {
        const found = await index.search(query, { k: 5, where, plan: "exact" });
        assert.deepEqual(found.map((hit) => rounded(hit.id)), hits.map((hit) => hit.id));
        assert.equal(await index.count(where), count);
      }
      index.close();
    }
  }
});

test("each kind of source gives the rows and the bits of the native code", async (t) => {
  const [url, bytes] = [(await serve(t, folder)).url("packages.khi"), readFileSync(sample)];
  const local = await Promise.all([sample, bytes, new File([bytes], "a.khi")].map((source) => open(source)));
  const wheres = ["", "depends <= 5", "installed_kb between 100 and 200 and depends < 9", "section = 'games'"];
  for (const [place, indexes] of [[sample, local], [url, [await open(url)]]]) {
    for (const plan of ["auto", "graph", "scan"]) {
      for (const where of wheres) {
        const expected = await nativeHits(place, "--like", "gimp", "--where", where, "--plan", plan, "-k", 30);
        for (const index of indexes) assert.deepEqual(pairs(await index.searchLike("gimp", { where, plan, k: 30 })), expected);
      }
    }
  }
});

test("options are those of the command", async (t) => {
  const url = (await serve(t, folder)).url("packages.khi");
  const index = await open(url);
  const after = (await index.searchLike("vim")).cursor;
  for (const options of [{ after }, { within: 0.3 }, { recall: 1 }, { ef: 20 }, { groupBy: "section", groupSize: 2 }, { text: "emacs" }]) {
    const flags = Object.entries(options).flatMap(([name, value]) => [`--${name.replace(/[A-Z]/, "-$&").toLowerCase()}`, value]);
    assert.deepEqual(pairs(await index.searchLike("vim", options)), await nativeHits(url, "--like", "vim", ...flags));
  }
  const hits = await index.search(null, { text: "gimp data", select: ["section"] });
  assert.deepEqual(hits.map((hit) => hit.id), (await nativeHits(url, "--text", "gimp data")).map(([id]) => id));
  assert.ok(hits[0].score > 0);
  assert.deepEqual([Object.keys(hits[0].attributes), index.metadata, index.length], [["section"], { model: "MiniLM" }, 6989]);
  assert.deepEqual([(await index.get("gimp")).vector.length, await index.get("no such")], [96, null]);
});

test("words are stemmed and folded as in the native code, and need an index that has them", async () => {
  const path = join(GOLDEN, "v3/words.khi");
  const [index, plain] = [await open(path), await open(join(GOLDEN, "v3/types.khi"))];
  for (const text of ["RUNS\ndisk", "hotel STRASSE", "東京", "\ufdfa".repeat(99) + " e1234"]) {
    const expected = (await nativeHits(path, "--text", text)).map(([id]) => id);
    assert.deepEqual([(await index.search(null, { text })).map((hit) => hit.id), expected.length], [expected, 10]);
  }
  assert.equal(await index.count({ body: { $matches: "?" } }), 0);
  await assert.rejects(plain.search(null, { text: "a" }), /no words/);
  await assert.rejects(plain.count("text matches 'a'"), { name: "FilterError" });
});

test("an object filters as its text does", async () => {
  const csv = join(folder, "kinds.csv");
  writeFileSync(csv, `v,id,day,tags,lat,lon,a.b,__proto__
[1],9007199254740993,2020-01-01,"[""x"",""y""]",48.1,11.5,1,it's
[2],9007199254740992,2021-06-01,"[""y""]",52.5,13.4,2,50%
[3],3,,[],0.5,0.5,,
`);
  await khi("build", csv, "--vector", "v", "--id", "id", "-o", join(folder, "kinds.khi"));
  const index = await open(join(folder, "kinds.khi"));
  const cases = [
    [{ id: 9007199254740993n }, "id = 9007199254740993"],
    [{ day: { $gte: new Date("2021-01-01") } }, "day >= '2021-01-01'"],
    [{ day: null }, "day is null"],
    [{ a: { b: new Set([2, null]) } }, '"a.b" = 2 or "a.b" is null'],
    [{ "a.b": { $nin: [1] }, lat: { $lt: Infinity } }, '"a.b" not in (1)'],
    [{ tags: { $contains: ["x", "y"] } }, "tags contains 'x'"],
    [{ $or: [{ tags: { $contains_any: ["x"] } }, { $not: { lat: { $gt: 1 } } }] }, "tags contains 'x' or lat <= 1"],
    [{ ["__proto__"]: { $like: "%!%", $escape: "!" } }, "__proto__ = '50%'"],
    [{ $near: { lat: 48.14, lon: 11.58, $metres: 10000 } }, "lat = 48.1"],
  ];
  for (const [object, text] of cases) {
    const rows = await index.rows(object);
    assert.ok([1, 2].includes(rows.length), text);
    assert.deepEqual(rows, await index.rows(text));
  }
  const { id, attributes } = await index.get(9007199254740993n);
  assert.deepEqual([id, attributes.day, attributes.tags], [9007199254740993n, new Date("2020-01-01"), ["x", "y"]]);
  assert.ok(Object.hasOwn(attributes, "__proto__"));
});

test("a slip is refused by name, and never widens a filter", async () => {
  const index = await open(sample);
  const query = (await index.get("gimp")).vector;
  const endless = {};
  endless.$not = endless;
  const slips = [
    [() => index.search(query, { filter: "depends < 1" }), "InputError", /"filter" is no option/],
    [() => index.search(query, { where: { section: undefined } }), "FilterError", /section is undefined/],
    [() => index.search(query, { where: { depends: { $lt: NaN } } }), "FilterError", /NaN/],
    [() => index.count(new Map([["section", "games"]])), "InputError", /plain object/],
    [() => index.count({ depends: {} }), "FilterError", /empty/],
    [() => index.count({ dependz: 1 }), "FilterError", /dependz/],
    [() => index.count(endless), "FilterError", /nested/],
    [() => index.count({ section: "\ud800" }), "InputError", /surrogate/],
    [() => index.search(query, { k: -1 }), "InputError", /k must be/],
    [() => index.search([1, 2]), "InputError", /dimensions/],
    [() => index.search("gimp"), "InputError", /no array of numbers/],
    [() => index.searchLike("no such"), "UnknownIdError", /no such/],
    [() => open(join(folder, "none.khi")), "FileError", /none\.khi: cannot open: ENOENT/],
    [() => open(readFileSync(sample).subarray(0, 99_999)), "CorruptError", /cut short/],
    [() => open("s3://bucket/a.khi"), "InputError", /presigned/],
  ];
  for (const [call, name, message] of slips) await assert.rejects(call, { name, message });
  assert.equal((await index.search(query, { k: 2 ** 40, select: [] })).length, 6989);
  index.close();
  await assert.rejects(index.count(), /closed/);
});

test("searches at once count what they fetch, and one that is cached fetches nothing", async (t) => {
  const server = await serve(t, folder);
  const [index, alone] = [await open(server.url("packages.khi")), await open((await serve(t, folder)).url("packages.khi"))];
  const names = ["gimp", "vim", "0ad", "mutt"];
  const found = await Promise.all(names.map((name) => index.searchLike(name)));
  const bytesFetched = server.log.reduce((sum, answer) => sum + answer.body.length, 0);
  assert.deepEqual(index.traffic, { requests: server.log.length, bytesFetched });
  for (const [at, name] of names.entries()) assert.deepEqual(found[at], await alone.searchLike(name));
  assert.deepEqual([found[0].stats.requests > 0, (await index.searchLike("gimp")).stats.requests], [true, 0]);
});

test("a passing fault is retried, and a lasting one is named without the keys", async (t) => {
  const server = await serve(t, folder);
  const search = async () => {
    const options = { headers: { "x-key": SECRET }, timeout: 1.5 };
    return (await open(server.url(`packages.khi?signature=${SECRET}`), options)).searchLike("gimp");
  };
  const expected = await search();
  const faults = [
    [(answer) => (answer.status = 503), /answers 503/, true],
    [(answer) => (answer.isCut = true), /cut its answer short/, true],
    [() => sleep(2000), /timed out/, true],
    [(answer) => (answer.status = 403), /answers 403/],
    [(answer) => Object.assign(answer, { status: 200, headers: {}, body: Buffer.alloc(1e5) }), /ignores requests for a range/],
    [(answer) => Object.assign(answer, { headers: { "content-encoding": "gzip" }, body: gzipSync(answer.body) }), /compresses/],
    [(answer) => Object.assign(answer, { status: 302, headers: { location: "/other" } }), /redirects/],
    [(answer) => answer.body.fill(1, 500), /damaged/],
  ];
  for (const [fault, message, passes] of faults) {
    server.fault = fault;
    await assert.rejects(search, (error) => message.test(error.message) && !error.stack.includes(SECRET));
    if (!passes) continue;
    let calls = 0;
    server.fault = (answer) => [1, 4].includes(++calls) && fault(answer);
    assert.deepEqual(await search(), expected);
  }
});

test("damaged blocks are not kept, and a replaced file is an error until the refresh", async (t) => {
  copyFileSync(sample, join(folder, "changing.khi"));
  const server = await serve(t, folder);
  const [index, stale] = [await open(server.url("changing.khi")), await open(server.url("changing.khi"))];
  server.fault = (answer) => answer.body.fill(1);
  await assert.rejects(index.searchLike("gimp"), { name: "CorruptError", message: /checksum/ });
  server.fault = () => {};
  assert.deepEqual(pairs(await index.searchLike("gimp")), await nativeHits(server.url("packages.khi"), "--like", "gimp"));

  copyFileSync(join(GOLDEN, "v3/types.khi"), join(folder, "next.khi"));
  renameSync(join(folder, "next.khi"), join(folder, "changing.khi"));
  await assert.rejects(stale.searchLike("gimp"), { name: "CorruptError", message: /replaced/ });
  await stale.refresh();
  assert.equal(await stale.count(), 150);
});

test("the packed package is small, and runs the manual's examples elsewhere", async () => {
  assert.ok(gzipSync(readFileSync(join(ROOT, "js/dist/khi.wasm"))).length < 400 << 10);
  const packed = (await run("npm", ["pack", "--silent", join(ROOT, "js")], { cwd: folder })).trim();
  writeFileSync(join(folder, "package.json"), "{}");
  await run("npm", ["install", "--offline", "--no-audit", `./${packed}`], { cwd: folder });
  for (const page of ["README.md", "docs/javascript.md"]) {
    const [, code] = /^```js\n(.*?)^```/ms.exec(readFileSync(join(ROOT, page), "utf8"));
    writeFileSync(join(folder, "example.mjs"), code);
    const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => `${line}\n`);
    assert.equal(await run(process.execPath, ["example.mjs"], { cwd: folder }), promised.join(""));
  }
});
