/** Finds a Python that can hold JupyterLab. */
import { CisternError, readEnv, show } from "../../support/mod.ts";

/** JupyterLab needs this version of Python 3, or a later one. */
const LEAST_MINOR = 11;

const USUAL_NAMES = ["python3", "python", "py", "python3.13", "python3.12", "python3.11"];

async function versionOf(program: string): Promise<number[] | undefined> {
  try {
    const { stdout } = await new Deno.Command(program, { args: ["--version"] }).output();
    return /^Python (\d+)\.(\d+)/.exec(new TextDecoder().decode(stdout))?.slice(1).map(Number);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    return undefined;
  }
}

/** The interpreter that `CISTERN_PYTHON` names, or else the first on PATH that is new enough. */
export async function findPython(): Promise<string> {
  const chosen = readEnv("CISTERN_PYTHON");
  let found = chosen ? `CISTERN_PYTHON is ${show(chosen)}, which is no Python` : "none is on PATH";
  for (const program of chosen ? [chosen] : USUAL_NAMES) {
    const version = await versionOf(program);
    if (!version) continue;
    if (version[0] === 3 && version[1] >= LEAST_MINOR) return program;
    found = `${show(program)} is Python ${version.join(".")}`;
  }
  throw new CisternError(
    `JupyterLab needs Python 3.${LEAST_MINOR} or later, but ${found}. Install one, or name it in ` +
      `CISTERN_PYTHON. VS Code needs no Python: run "cistern notebook --install-kernel" and open a notebook.`,
  );
}
