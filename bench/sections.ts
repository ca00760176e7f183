import { getBackend } from "../mod.ts";
import { cpus } from "node:os";

/** Runs the sections that `args` names, or else all but those that must be asked for. */
export async function runSections(
  args: string[],
  sections: Record<string, () => Promise<void>>,
  onlyOnRequest: string[] = [],
): Promise<void> {
  const names = Object.keys(sections);
  const unknown = args.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    console.error(`There is no section ${unknown}. The sections are: ${names.join(", ")}`);
    Deno.exit(1);
  }
  console.log(`${cpus().length} × ${cpus()[0].model}, Deno ${Deno.version.deno}`);
  console.log(`Back end: ${getBackend().name}, ${getBackend().reason}`);
  const chosen = args.length ? args : names.filter((name) => !onlyOnRequest.includes(name));
  for (const name of chosen) await sections[name]();
}
