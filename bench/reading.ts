/** The time and peak memory to read large CSV files, each in a process of its own. */
import { join } from "node:path";
import process from "node:process";
import { readSeries } from "../src/series/mod.ts";
import { formatBytes } from "../src/support/errors.ts";
import { type Random, randomStream } from "../src/support/random.ts";

const SIZES = [20e6, 200e6];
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

async function writeFile(path: string, bytes: number, line: typeof KINDS[string]): Promise<void> {
  const random = randomStream(1, "reading");
  await Deno.writeTextFile(path, "");
  for (let row = 0, written = 0; written < bytes;) {
    const text = Array.from({ length: ROWS_AT_ONCE }, () => `${line(random, row++)}\n`).join("");
    await Deno.writeTextFile(path, text, { append: true });
    written += text.length;
  }
}

export async function run(_args: string[]): Promise<void> {
  const folder = await Deno.makeTempDir();
  const path = join(folder, "table.csv");
  try {
    for (const [kind, line] of Object.entries(KINDS)) {
      for (const bytes of SIZES) {
        await writeFile(path, bytes, line);
        const args = ["run", "-A", import.meta.url, path];
        const child = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
        if (!child.success) throw new Error(`Reading ${kind} failed`);
        console.log(
          `${formatBytes(bytes)}, ${kind}: ${new TextDecoder().decode(child.stdout).trim()}`,
        );
      }
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

if (import.meta.main) {
  const started = performance.now();
  const { steps, dims } = await readSeries(Deno.args[0]);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(
    `${steps} × ${dims} in ${seconds} s, peak ${
      formatBytes(process.resourceUsage().maxRSS * 1024)
    }`,
  );
}
