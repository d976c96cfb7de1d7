// The package and the example's page in Chromium, as `examples/web/run` serves them.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import test from "node:test";

import { chromium } from "playwright-core";

import { KHI, ROOT, khi, nativeHits, serve } from "./support.js";

const SITE = join(ROOT, "examples/web/site");
const programs = process.env.PATH.split(delimiter).flatMap((folder) => ["chromium", "google-chrome"].map((name) => join(folder, name)));
const executablePath = programs.find(existsSync);
const skip = !executablePath && !process.env.KHI_SKIP_NOTHING && "chromium is not installed";

async function startExample(t) {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const server = spawn(join(ROOT, "examples/web/run"), { env: { ...process.env, KHI, PORT: port }, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  await new Promise((resolve, reject) => {
    server.stdout.on("data", (printed) => String(printed).includes(port) && resolve());
    server.on("exit", () => reject(new Error("the example has not started")));
  });
  return `http://127.0.0.1:${port}/`;
}

test("in Chromium", { skip }, async (t) => {
  const root = await startExample(t);
  const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
  t.after(() => browser.close());
  const [page, errors, url] = [await browser.newPage({ viewport: { width: 1400, height: 610 } }), [], `${root}packages.khi`];
  page.on("pageerror", (error) => errors.push(error));
  const shows = (words) => page.getByRole("status").filter({ hasText: words }).waitFor();
  const listsWhatKhiFinds = async (name, where) => {
    const count = Number(await khi("count", url, "--where", where)).toLocaleString("en");
    await shows(`${count} of 6,989 packages are within the ranges. These are most like ${name}:`);
    const expected = await nativeHits(url, "--like", name, "--where", where);
    assert.deepEqual(await page.locator("tbody button").allTextContents(), expected.map(([id]) => id));
    return expected[0][0];
  };

  await t.test("the page works by keyboard alone", async () => {
    await page.goto(root);
    await listsWhatKhiFinds("gimp", "");
    const press = async (key, times = 1) => {
      for (let time = 0; time < times; time++) await page.keyboard.press(key);
    };
    await press("Tab", 2);
    await press("ArrowLeft", 8);
    await press("Tab", 4);
    await press("ArrowLeft", 4);
    const first = await listsWhatKhiFinds("gimp", "installed_kb <= 2000 and depends <= 5");
    assert.match(await page.locator("#traffic").textContent(), /^Fetched [\d.]+ [kM]B of the file’s [\d.]+ MB/);
    // The README's picture.
    if (process.env.KHI_PICTURE) await page.screenshot({ path: process.env.KHI_PICTURE });
    await press("Tab", 3);
    await press("Enter");
    await listsWhatKhiFinds(first, "installed_kb <= 2000 and depends <= 5");
  });

  await t.test("what is typed stays text, and the start of a name brings suggestions", async () => {
    await page.getByLabel("A package").fill("<img src=x onerror=alert(1)>' or 1=1");
    await shows("No package is called “<img src=x onerror=alert(1)>' or 1=1”.");
    assert.equal(await page.locator("img").count(), 0);
    await page.getByLabel("A package").fill("inksc");
    await shows("Try inkscape");
  });

  await t.test("a File, and a URL of another origin that exposes no header, give the native rows", async (t) => {
    const other = await serve(t, SITE);
    other.fault = (answer) => (answer.headers["access-control-allow-origin"] = "*");
    const found = await page.evaluate(async (elsewhere) => {
      const { open } = await import("/khi-index/browser.js");
      const file = new File([await (await fetch("packages.khi")).blob()], "packages.khi");
      const search = async (source) => (await (await open(source)).searchLike("vim")).map((hit) => [hit.id, hit.distance]);
      return [await search(file), await search(elsewhere)];
    }, other.url("packages.khi"));
    assert.deepEqual(found, [await nativeHits(join(SITE, "packages.khi"), "--like", "vim"), await nativeHits(url, "--like", "vim")]);
  });
  assert.deepEqual(errors, []);
});
