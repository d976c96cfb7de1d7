// Finds the packages that are most like one, within the ranges of the sliders.

import { type Hit, KhiError, open } from "khi-index";

interface Range {
  column: string;
  label: string;
  /** What the places of its sliders stand for. The last means no limit. */
  stops: number[];
  show: (value: number) => string;
}

const showCount = (count: number) => count.toLocaleString("en");

function showBytes(bytes: number): string {
  const power = Math.min(Math.max(Math.floor(Math.log10(bytes) / 3), 0), 3);
  const number = (bytes / 1000 ** power).toLocaleString("en", { maximumSignificantDigits: 3 });
  return `${number} ${["B", "kB", "MB", "GB"][power]}`;
}

/** 0, then 1, 2, 5, 10, 20, 50 and so on between two powers of ten. */
function stops(from: number, to: number): number[] {
  const powers = Array.from({ length: to - from }, (_, at) => 10 ** (from + at));
  return [0, ...powers.flatMap((power) => [power, 2 * power, 5 * power]), Infinity];
}

const RANGES: Range[] = [
  { column: "installed_kb", label: "Installed", stops: stops(1, 6), show: (size) => showBytes(1000 * size) },
  { column: "download_bytes", label: "Download", stops: stops(4, 9), show: showBytes },
  { column: "depends", label: "Dependencies", stops: stops(0, 2), show: showCount },
  { column: "dependents", label: "Dependents", stops: stops(0, 3), show: showCount },
];

const find = <T extends HTMLElement>(selector: string, within: ParentNode = document) =>
  within.querySelector<T>(selector)!;

/** Texts go in as text nodes, so nothing that a user or the index gives is ever read as HTML. */
function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...children: (Node | string)[]) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Adds a range's sliders to the form and its heading to the table. Returns what reads its condition. */
function addRange({ column, label, stops, show }: Range): () => [string, object] | undefined {
  const fieldset = find("fieldset", document.importNode(find<HTMLTemplateElement>("#range").content, true));
  const [low, high] = [...fieldset.querySelectorAll("input")] as [HTMLInputElement, HTMLInputElement];
  const [last, valueOf] = [stops.length - 1, (slider: HTMLInputElement) => stops[slider.valueAsNumber]!];
  const update = (moved: HTMLInputElement) => {
    low.valueAsNumber = Math.min(low.valueAsNumber, last - 1);
    if (low.valueAsNumber > high.valueAsNumber) low.value = high.value = moved.value;
    const [from, to] = [show(valueOf(low)), valueOf(high) < Infinity ? show(valueOf(high)) : "any"];
    [low.ariaValueText, high.ariaValueText] = [from, to];
    find("output", fieldset).textContent = `${from} to ${to}`;
    fieldset.style.setProperty("--low", `${(100 * low.valueAsNumber) / last}%`);
    fieldset.style.setProperty("--high", `${(100 * high.valueAsNumber) / last}%`);
  };
  Object.assign(low, { max: last, value: 0, ariaLabel: `${label}, at least`, oninput: () => update(low) });
  Object.assign(high, { max: last, value: last, ariaLabel: `${label}, at most`, oninput: () => update(high) });
  update(low);
  find("legend", fieldset).textContent = label;
  find("form").append(fieldset);
  find("thead tr").append(Object.assign(element("th", label), { scope: "col" }));
  return () => {
    const [$gte, $lte] = [valueOf(low), valueOf(high)];
    return $gte > 0 || $lte < Infinity ? [column, { $gte, $lte }] : undefined;
  };
}

function tableRow({ id, distance, attributes }: Hit): HTMLTableRowElement {
  const name = element("button", String(id));
  name.onclick = () => {
    nameBox.value = String(id);
    nameBox.focus();
    void refresh();
  };
  const meter = Object.assign(element("meter"), { value: 1 - distance, ariaHidden: "true" });
  const figures = RANGES.map(({ column, show }) => [show(Number(attributes[column]))]);
  const cells = [[name], [meter, (1 - distance).toFixed(2)], [String(attributes.section)], ...figures];
  return element("tr", ...cells.map((cell) => element("td", ...cell)));
}

async function search(name: string): Promise<{ status: string; hits: Hit[]; names: string[] }> {
  const index = await opening;
  if (!(await index.get(name))) {
    const starting = { name: { $gte: name, $lt: `${name}\u{10ffff}` } };
    const names = (await index.rows(starting, { limit: 8, select: [] })).map((row) => String(row.id));
    const hint = names.length > 0 ? `Try ${names.join(", ")}.` : "";
    return { status: name ? `No package is called “${name}”. ${hint}` : "Type a package’s name.", hits: [], names };
  }
  const where = Object.fromEntries(conditions.map((read) => read()).filter((entry) => entry !== undefined));
  const [hits, count] = await Promise.all([index.searchLike(name, { where }), index.count(where)]);
  const status = `${showCount(count)} of ${showCount(index.length)} packages are within the ranges.`;
  return { status: hits.length > 0 ? `${status} These are most like ${name}:` : status, hits, names: [] };
}

async function refresh(): Promise<void> {
  const own = ++latest;
  try {
    const { status, hits, names } = await search(nameBox.value.trim().toLowerCase());
    const { sizeBytes, traffic } = await opening;
    // A later search may have ended first.
    if (own !== latest) return;
    find("#status").textContent = status;
    find("tbody").replaceChildren(...hits.map(tableRow));
    find("#names").replaceChildren(...names.map((name) => element("option", name)));
    find<HTMLMeterElement>("#share").value = traffic.bytesFetched / sizeBytes;
    find("#traffic").textContent =
      `Fetched ${showBytes(traffic.bytesFetched)} of the file’s ${showBytes(sizeBytes)}, in ${traffic.requests} requests.`;
  } catch (error) {
    if (own === latest) find("#status").textContent = error instanceof KhiError ? error.message : String(error);
  }
}

let latest = 0;
const [opening, nameBox, conditions] = [open("packages.khi"), find<HTMLInputElement>("#name"), RANGES.map(addRange)];
find("form").oninput = refresh;
find("form").onsubmit = (event) => event.preventDefault();
await refresh();
