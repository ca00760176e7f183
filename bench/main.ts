/** `deno task bench NAME [ARGS…]` runs one benchmark. Run them on an otherwise idle machine. */
const BENCHMARKS: Record<string, () => Promise<{ run(args: string[]): Promise<void> }>> = {
  skill: () => import("./skill.ts"),
  speed: () => import("./speed.ts"),
  measured: () => import("./measured.ts"),
  tasks: () => import("./tasks.ts"),
  tanks: () => import("./identification/tanks.ts"),
  silverbox: () => import("./identification/silverbox.ts"),
  "wiener-hammerstein": () => import("./identification/wiener_hammerstein.ts"),
  hybrid: () => import("./hybrid.ts"),
  control: () => import("./control.ts"),
  denoise: () => import("./denoise.ts"),
  classify: () => import("./classify.ts"),
  capacity: () => import("./capacity.ts"),
  export: () => import("./export.ts"),
  scale: () => import("./scale.ts"),
  reading: () => import("./reading.ts"),
  sweeps: () => import("./sweeps.ts"),
  comparisons: () => import("./comparisons.ts"),
  panels: () => import("./panels.ts"),
  search: () => import("./search.ts"),
};

const [name, ...args] = Deno.args;
if (Object.hasOwn(BENCHMARKS, name)) await (await BENCHMARKS[name]()).run(args);
else {
  console.error(`Usage: deno task bench ${Object.keys(BENCHMARKS).join("|")}`);
  Deno.exitCode = name === undefined ? 0 : 1;
}
