import { getBackend } from "../mod.ts";
import { cpus } from "node:os";

/** Runs the sections that `args` names, or else all of them. */
export async function runSections(
  args: string[],
  sections: Record<string, () => Promise<void>>,
): Promise<void> {
  const names = Object.keys(sections);
  const unknown = args.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no section ${unknown}. The sections are: ${names.join(", ")}`);
    Deno.exit(1);
  }
  console.log(`${cpus().length} × ${cpus()[0].model}, Deno ${Deno.version.deno}`);
  console.log(`Back end: ${getBackend().name}, ${getBackend().reason}`);
  for (const name of args.length ? args : names) await sections[name]();
}
