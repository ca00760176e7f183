/** The forecast command from the start of its process to its end, beside another checkout's. */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { runProgram } from "../../tools/external.ts";
import { median, table } from "../table.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const RUNS: [args: string[], rounds: number][] = [[[], 5], [["--dataset", "sunspots"], 15]];

async function secondsOf(root: string, args: string[]): Promise<number> {
  const folder = await Deno.makeTempDir({ prefix: "cistern-bench-" });
  try {
    const command = ["task", "forecast", ...args, "--out", join(folder, "out")];
    const began = performance.now();
    await runProgram(Deno.execPath(), command, { cwd: root });
    return (performance.now() - began) / 1000;
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export async function command(release?: string): Promise<void> {
  const row = table("deno task forecast", ["Arguments", "Time, s", "The release, s", "Ratio"]);
  const roots = release ? [ROOT, release] : [ROOT];
  for (const [args, rounds] of RUNS) {
    const times: number[][] = roots.map(() => []);
    for (let round = 0; round <= rounds; round++) {
      for (const [at, root] of roots.entries()) times[at].push(await secondsOf(root, args));
    }
    // The first round fills Deno's caches.
    const [ours, before] = times.map((own) => median(own.slice(1)));
    const compared = before ? [before, ours / before] : ["needs --release", ""];
    row(args.join(" ") || "none", ours, ...compared);
  }
}
