/** Copies the example notebooks out of an install, where they could not be changed or run. */
import { cpSync, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { cannot, CisternError, peek, show, writeAtomically } from "../../support/mod.ts";
import { kernelEnvironment } from "./location.ts";

/** Where they go unless a folder is named. */
export const EXAMPLES_FOLDER = "cistern-examples";

const HEADER = '// Written by "cistern notebook --examples". Run that again if Cistern moves.\n';

/**
 * Lays `folder` out as the notebooks expect a checkout to be: beside them are their data, the pages
 * that they link to, and a mod.ts. Files that are there already are kept.
 */
export async function copyExamples(folder: string): Promise<void> {
  const root = new URL("../../..", import.meta.url);
  if (root.protocol !== "file:" || !existsSync(new URL("notebooks", root))) {
    throw new CisternError(`The examples come with a checkout or a package, and ${root} has none`);
  }
  if (resolve(folder) === resolve(fileURLToPath(root))) return;
  const library = join(folder, "mod.ts");
  if (existsSync(library) && !(await peek(library)).startsWith(HEADER)) {
    throw new CisternError(`${show(library)} is not the examples' own. Name another folder.`);
  }
  try {
    for (const name of ["notebooks", "data", "docs"]) {
      cpSync(new URL(name, root), join(folder, name), { recursive: true, force: false });
    }
  } catch (cause) {
    cannot(`copy the examples to ${show(folder)}`)(cause);
  }
  const { CISTERN } = kernelEnvironment(folder);
  await writeAtomically(library, `${HEADER}export * from ${JSON.stringify(CISTERN)};\n`);
}
