/**
 * Feeds damaged files to the project's own parsers. Each must give finite rows or a `CisternError`.
 *
 *     deno run -A tools/fuzz_readers.ts [SECONDS] [SEED]
 */
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { unzipSync } from "../src/deps/fflate.ts";
import { readAny, readPanel, readSequences, readTable } from "../src/io/mod.ts";
import { type ReadOptions, type Series, seriesFault } from "../src/series/mod.ts";
import { CisternError, setWarningHandler } from "../src/support/errors.ts";
import { type Random, randomStream } from "../src/support/random.ts";
import process from "node:process";

const TEXTS = [
  'Title\n\ndate,a,"b c"\n,[m],[s]\n2024-01-30,1.5,"1,234"\n2024-01-31,NA,7\n2024-02-02,3,8\nTotal,4,5\n',
  "# t x\n0 1.0D+00\n0.1 2\n0.2 -999\n0.3 4\n0.4 5\n0.5 1\n",
  "Datum;Zeit;Wert\n01.02.24;23:00;1,5\n02.02.24;00:00;1.234,5\n02.02.24;01:00;2\n",
  "year\tmonth\tday\thour\tv\n2023\t12\t31\t22\t1\n2023\t12\t31\t23\t5\n2024\t1\t1\t0\t2\n",
  "1958 11 1958.87 3\n1958 12 1958.95 1\n1959 1 1959.04 4\n1959 2 1959.12 1\n1959 3 1959.2 5\n1959 4 1959.3 9\n",
  ",0,1\n0,1.5,2\n1,2.5,1\n3,0.5,7\n",
  "timestamp|v\n1700000120|3\n1700000060|2\n1700000000|7\n",
  'when,v\n"Jan 5, 2020 1:00 PM",1\n"Jan 6, 2020 1:00 PM",3\n"Jan 8, 2020 1:00 PM",2\n',
  "date,v\n20240131,1\n20240229,3\n20240331,2\n",
  "v\n3,5\n1,05\n\n7\n",
  '{"columns":["a","b"],"index":[0,1],"data":[[1,NaN],[3,4]]}',
  '{"a":{"2024-01":1,"2024-02":2},"b":{"2024-01":null,"2024-02":2}}',
  '{"t":"2024Q1","p":{"x":1}}\n{"t":"2024Q2","p":{"x":[2]}}\n',
  "unique_id,ds,y\na,2024-01-01,1\n07,2024-01-01,2\na,2024-01-02,\n07,2024-01-02,4\na,2024-01-04,3\n",
  '"V1","V2","V3","V4","V5"\n"H1",1,2,3,4\n"H2",5,6\n',
  "name,2024-01,2024-02,2024-03\na,1,2,3\nb,,5,6\n",
  "@attribute series_name string\n@attribute start date\n@frequency 10_minutes\n@horizon 2\n@data\nT1:2024-01-31 00-00-00:1,?,3\nT2:2024-02-01 12-00-00:4,5\n",
  "@timeStamps false\n@classLabel true a b\n@data\n1,2,3:4,5,6:a\n7,?:8,9:b\n",
  " 2022 2023\n2022 1 2 3 4 5 6 7 8 9 1 2 3\n2023 4 5 6 7 8 9 1 2 3 -99 -99 -99\n -99\n An index\n",
  "at,v,event\n2023-10-29 01:00,1,\n2023-10-29 02:00,5,\n2023-10-29 02:00,2,\n2023-10-29 02:13,,on\n2023-10-29 03:00,7,\n2023-10-29 04:00,3,\n",
  "at,v\n2024-03-08T09:00-05:00,1\n2024-03-08T15:00-05:00,4\n2024-03-11T09:00-04:00,2\n2024-03-11T15:00-04:00,7\n2024-03-12T09:00-04:00,3\n",
  "Price,Close,Close\nTicker,A,B\nweek,,\n202052,1,2\n202053,3,1\n202101,2,5\n",
];
/** Files whose parsers are the project's, wholly or in part. */
const BINARIES = "vectors.mat mixed.mat field3.nc noleap.nc int16.wav float.wav bzip2.zip lzma.zip"
  .split(" ");
const TOKENS = [
  ..."\n\r\t ,;|\"'#%.-+:/()[]{}0019e\0\xff",
  ...[
    "NA",
    "inf",
    "1e999",
    "1e308",
    "99999999999",
    "2024-01-01",
    "12:00",
    "May",
    "time",
    "null",
    "\n\n",
  ],
];
const OPTIONS: ReadOptions[] = [
  {},
  {},
  { missing: "interpolate", naValues: [-999, "x"] },
  { missing: "split" },
  { header: true },
  { header: false, skipRows: 1 },
  { time: 0, missing: "interpolate" },
  { time: false, columns: [1] },
  { delimiter: " ", decimal: "," },
  { dateOrder: "mdy" },
  { timeZone: "Europe/Berlin", missing: "interpolate" },
  { layout: "year-by-month" },
  { array: "run/rows" },
];
/** No case is large, so one that takes this long has found a slow path. */
const SLOW_MS = 5000;

/** What a run found. */
export interface FuzzReport {
  read: number;
  refused: number;
  slowestMs: number;
  failures: string[];
}

function seedFiles(): string[] {
  const fixture = (name: string): Uint8Array =>
    Deno.readFileSync(new URL(`../tests/fixtures/series/${name}`, import.meta.url));
  const arrays = ["types.npz", "lab/records.npz"].flatMap((name) =>
    Object.entries(unzipSync(fixture(name)))
  )
    .filter(([name]) => !/^[iuf]\d_/.test(name) || name.startsWith("f8_big"))
    .map(([, file]) => file);
  return [
    ...TEXTS,
    ...TEXTS,
    ...[
      ...arrays,
      fixture("columns.npz"),
      gzipSync(TEXTS[0]),
      ...BINARIES.map((name) => fixture(`lab/${name}`)),
    ]
      .map((file) => Buffer.from(file).toString("latin1")),
  ];
}

/** One change to a file whose bytes are held as characters. */
function mutate(file: string, random: Random): string {
  const from = random.below(file.length + 1);
  const span = random.below(random.next() < 0.8 ? 3 : 60);
  const token = TOKENS[random.below(TOKENS.length)];
  const [before, piece, after] = [
    file.slice(0, from),
    file.slice(from, from + span),
    file.slice(from + span),
  ];
  if (random.next() < 0.005) return before + (piece || token).repeat(2000) + after;
  const changes = [
    token,
    token + piece,
    "",
    piece + piece,
    String.fromCharCode(random.below(256)) + piece.slice(1),
  ];
  return before + changes[random.below(changes.length)] + after;
}

/** Each throws if what it reads is unsound. The series of a panel may have holes, and no rows. */
const READERS: ((file: Uint8Array, options: ReadOptions) => Promise<void>)[] = [
  async (file, options) => checkSeries((await readTable(file, options)).series),
  async (file, options) => {
    const reading = await readAny(file, options);
    if (reading.kind === "series") checkSeries(reading.series);
    if (reading.kind === "sequences") (await readSequences(file)).sequences.forEach(checkSeries);
  },
  async (file, options) => {
    for (const series of Object.values(await readPanel(file, options))) {
      const data = series.data.filter((value) => !Number.isNaN(value));
      if (!seriesFault(series) && data.length > 0) checkSeries({ data, time: series.time });
    }
  },
  async (file) => (await readSequences(file)).sequences.forEach(checkSeries),
];

function checkSeries({ data, time }: Pick<Series, "data" | "time">): void {
  const values = [data, time?.values ?? [], time?.next(2).values ?? []];
  if (data.length > 0 && values.every((each) => each.every(Number.isFinite))) return;
  throw new Error("the result is empty or not finite");
}

async function attempt(reading: () => Promise<void>): Promise<"read" | "refused"> {
  const previous = setWarningHandler(() => {});
  try {
    await reading();
    return "read";
  } catch (error) {
    if (error instanceof CisternError) return "refused";
    throw error;
  } finally {
    setWarningHandler(previous);
  }
}

/** Tries cases while `goOn`, which is told how many have been tried. Past `slowMs`, one fails. */
export async function fuzzReaders(
  seed: number,
  goOn: (cases: number) => boolean,
  slowMs = Infinity,
): Promise<FuzzReport> {
  const [random, files] = [randomStream(seed, "fuzz"), seedFiles()];
  const report: FuzzReport = { read: 0, refused: 0, slowestMs: 0, failures: [] };
  for (let cases = 0; goOn(cases) && report.failures.length < 10; cases++) {
    let file = files[random.below(files.length)];
    for (let left = 1 + random.below(4); left > 0; left--) file = mutate(file, random);
    const options = OPTIONS[random.below(OPTIONS.length)];
    const reader = random.below(READERS.length);
    const started = performance.now();
    const fail = (why?: string): void =>
      void report.failures.push(
        `case ${cases}: ${JSON.stringify([file.slice(0, 400), options, reader])}\n${why}`,
      );
    try {
      report[await attempt(() => READERS[reader](Buffer.from(file, "latin1"), options))]++;
    } catch (error) {
      fail((error as Error).stack);
    }
    const took = Math.round(performance.now() - started);
    report.slowestMs = Math.max(report.slowestMs, took);
    if (took > slowMs) fail(`It took ${took} ms`);
  }
  return report;
}

if (import.meta.main) {
  const [seconds = 120, seed = 1] = Deno.args.map(Number);
  const { failures, ...counts } = await fuzzReaders(
    seed,
    () => process.cpuUsage().user < seconds * 1e6,
    SLOW_MS,
  );
  console.log(counts, `${failures.length} failures`);
  for (const failure of failures) console.log(failure);
  Deno.exitCode = failures.length ? 1 : 0;
}
