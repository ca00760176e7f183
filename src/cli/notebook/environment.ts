/** A private Jupyter: a virtual environment that holds JupyterLab and the Deno kernel's spec. */
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { CisternError, messageOf, readEnv, writeAtomically } from "../../support/mod.ts";
import { callerPath } from "../command.ts";
import { kernelSpec } from "./kernel_spec.ts";
import { findPython } from "./python.ts";

const JUPYTERLAB = "4.7.0";
const WINDOWS = Deno.build.os === "windows";

/** How to run Jupyter's programs. */
export interface Jupyter {
  /** The virtual environment. */
  folder: string;
  python: string;
  /** Variables that make Jupyter find this environment's kernel before any other named "deno". */
  env: Record<string, string>;
}

function cacheFolder(): string {
  const chosen = readEnv("CISTERN_CACHE");
  if (chosen) return callerPath(chosen);
  const usual = Deno.build.os === "darwin" ? join("Library", "Caches") : ".cache";
  const base = readEnv(WINDOWS ? "LOCALAPPDATA" : "XDG_CACHE_HOME") ?? join(homedir(), usual);
  return join(base, "cistern");
}

async function succeeds(program: string, args: string[]): Promise<boolean> {
  // Debian's Python explains a missing venv module on standard output.
  return (await new Deno.Command(program, { args, stdin: "null" }).spawn().status).success;
}

async function install({ folder, python }: Jupyter): Promise<void> {
  const base = await findPython();
  console.error(`Installing JupyterLab ${JUPYTERLAB} in ${folder}. This is done once.`);
  if (!await succeeds(base, ["-m", "venv", "--clear", folder])) {
    throw new CisternError(
      `${base} could not create a virtual environment in ${folder}. ` +
        `On Debian and Ubuntu, install python3-venv.`,
    );
  }
  const flags = ["--quiet", "--no-compile", "--disable-pip-version-check"];
  if (!await succeeds(python, ["-m", "pip", "install", ...flags, `jupyterlab==${JUPYTERLAB}`])) {
    throw new CisternError("pip could not install JupyterLab; see above. Run this again to retry.");
  }
}

/** The lock makes a second command wait for the first one's install, rather than clear it. */
async function lockBeside(folder: string): Promise<Deno.FsFile> {
  try {
    await Deno.mkdir(join(folder, ".."), { recursive: true });
    const file = await Deno.open(`${folder}.lock`, { create: true, write: true });
    await file.lock(true);
    return file;
  } catch (error) {
    throw new CisternError(
      `Cannot set up Jupyter in ${folder}: ${messageOf(error)}. CISTERN_CACHE names another place.`,
    );
  }
}

/** Installs JupyterLab unless that has been done, and points its kernel at the running Deno. */
export async function setUpJupyter(): Promise<Jupyter> {
  const folder = join(cacheFolder(), `jupyterlab-${JUPYTERLAB}`);
  const data = join(folder, "share", "jupyter");
  const jupyter = {
    folder,
    python: join(folder, ...WINDOWS ? ["Scripts", "python.exe"] : ["bin", "python"]),
    env: { JUPYTER_PATH: [data, readEnv("JUPYTER_PATH")].filter(Boolean).join(delimiter) },
  };
  using _lock = await lockBeside(folder);
  // The spec is written last, so it marks a whole install. An upgrade of Python can break the link.
  const spec = join(data, "kernels", "deno", "kernel.json");
  const present = await Promise.all([spec, jupyter.python].map((path) => Deno.stat(path)))
    .catch(() => null);
  if (!present) await install(jupyter);
  // Deno and Cistern may have moved since the install.
  await writeAtomically(spec, kernelSpec("Deno"));
  return jupyter;
}
