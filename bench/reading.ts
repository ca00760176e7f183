/** The time and peak memory to read large CSV files, each in a process of its own. */
import { join } from "node:path";
import process from "node:process";
import { readPanel, readSeries } from "../src/io/mod.ts";
import { formatBytes, writeAtomically } from "../src/support/mod.ts";
import { type Random, randomStream } from "../src/support/random.ts";

const SIZES = [20e6, 200e6];
const PANEL_SERIES = [10_000, 100_000];
const PANEL_ROWS = 100;
const ROWS_AT_ONCE = 10_000;

const numbers = (count: number, spell: () => string | number): string =>
  Array.from({ length: count }, spell).join(",");

/** The shorter the cells, the more numbers a file of one size holds. */
const KINDS: Record<string, (random: Random, row: number) => string> = {
  "3 columns of 17 digits": (random) => numbers(3, random.normal),
  "10 columns of 4 digits": (random) => numbers(10, () => random.normal().toFixed(3)),
  "8 columns of 2 digits": (random) => numbers(8, () => 10 + random.below(90)),
  "dates and 2 columns": (random, row) =>
    `${new Date(row * 60_000).toISOString()},${numbers(2, () => random.normal().toFixed(4))}`,
};

/** A long table as statsforecast takes it, series after series. */
const panelLine: typeof KINDS[string] = (random, row) =>
  `S${Math.floor(row / PANEL_ROWS)},${DAYS[row % PANEL_ROWS]},${(50 + random.normal()).toFixed(2)}`;
const DAYS = Array.from(
  { length: PANEL_ROWS },
  (_, day) => new Date(Date.UTC(2020, 0, 1 + day)).toJSON().slice(0, 10),
);

function* lines(
  line: typeof KINDS[string],
  enough: (rows: number, bytes: number) => boolean,
): Generator<string> {
  const random = randomStream(1, "reading");
  for (let row = 0, written = 0; !enough(row, written);) {
    const text = Array.from({ length: ROWS_AT_ONCE }, () => `${line(random, row++)}\n`).join("");
    written += text.length;
    yield text;
  }
}

async function measure(label: string, path: string, reader: string): Promise<void> {
  const args = ["run", "-A", import.meta.url, path, reader];
  const child = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  if (!child.success) throw new Error(`Reading ${label} failed`);
  const { size } = await Deno.stat(path);
  console.log(`${formatBytes(size)}, ${label}: ${new TextDecoder().decode(child.stdout).trim()}`);
}

/** With the argument `panels`, only the long tables are read. */
export async function run(args: string[]): Promise<void> {
  const folder = await Deno.makeTempDir();
  const path = join(folder, "table.csv");
  try {
    for (const [kind, line] of args.includes("panels") ? [] : Object.entries(KINDS)) {
      for (const size of SIZES) {
        await writeAtomically(path, lines(line, (_, bytes) => bytes >= size));
        await measure(kind, path, "series");
      }
    }
    for (const count of PANEL_SERIES) {
      const rows = lines(panelLine, (done) => done >= count * PANEL_ROWS);
      await writeAtomically(path, [["unique_id,ds,y\n"], rows].values().flatMap((part) => part));
      await measure("a long table", path, "panel");
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

if (import.meta.main) {
  const [path, reader] = Deno.args;
  const started = performance.now();
  const read = reader === "panel"
    ? `${Object.keys(await readPanel(path)).length} series`
    : await readSeries(path).then(({ steps, dims }) => `${steps} × ${dims}`);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const cpu = ((userCPUTime + systemCPUTime) / 1e6).toFixed(1);
  console.log(`${read} in ${seconds} s (${cpu} s of CPU), peak ${formatBytes(maxRSS * 1024)}`);
}
