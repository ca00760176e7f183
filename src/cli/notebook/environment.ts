/** Installs a private JupyterLab, and the Deno kernel in it or for the user. */
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import {
  CisternError,
  messageOf,
  OutputFolder,
  peek,
  readEnv,
  show,
  writeAtomically,
} from "../../support/mod.ts";
import { callerPath } from "../command.ts";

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

/** JupyterLab needs this version of Python 3, or a later one. */
const MIN_MINOR = 11;

const USUAL_NAMES = ["python3", "python", "py", "python3.13", "python3.12", "python3.11"];

async function pythonVersion(program: string): Promise<number[] | undefined> {
  try {
    const { stdout } = await new Deno.Command(program, { args: ["--version"] }).output();
    return /^Python (\d+)\.(\d+)/.exec(new TextDecoder().decode(stdout))?.slice(1).map(Number);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    return undefined;
  }
}

/** The interpreter that `CISTERN_PYTHON` names, or else the first on PATH that is new enough. */
async function findPython(): Promise<string> {
  const chosen = readEnv("CISTERN_PYTHON");
  let found = chosen ? `CISTERN_PYTHON is ${show(chosen)}, which is no Python` : "none is on PATH";
  for (const program of chosen ? [chosen] : USUAL_NAMES) {
    const version = await pythonVersion(program);
    if (!version) continue;
    if (version[0] === 3 && version[1] >= MIN_MINOR) return program;
    found = `${show(program)} is Python ${version.join(".")}`;
  }
  throw new CisternError(
    `JupyterLab needs Python 3.${MIN_MINOR} or later, but ${found}. Install one, or name it in ` +
      `CISTERN_PYTHON. VS Code needs no Python: run "cistern notebook --install-kernel" and open a notebook.`,
  );
}

/**
 * How Jupyter starts a Deno kernel that knows where Cistern is. Under npx, Deno is not on the user's
 * PATH and may move, so the spec holds its place.
 */
function kernelSpec(name: string): string {
  const flags = ["-A", "--no-config", "--no-lock", "--node-modules-dir=none"];
  const launcher = new URL("./launch.ts", import.meta.url).href;
  const argv = [Deno.execPath(), "run", ...flags, launcher, "{connection_file}"];
  return JSON.stringify({ argv, display_name: name, language: "typescript" });
}

/** Where Jupyter and VS Code look for a user's kernels. */
function userDataFolder(): string {
  const chosen = readEnv("JUPYTER_DATA_DIR");
  if (chosen) return chosen;
  if (Deno.build.os === "darwin") return join(homedir(), "Library", "Jupyter");
  const base = readEnv(WINDOWS ? "APPDATA" : "XDG_DATA_HOME");
  return join(base ?? join(homedir(), ".local", "share"), "jupyter");
}

/** Adds the kernel "cistern" to the user's own, and gives its folder. */
export async function installKernel(force?: boolean): Promise<string> {
  const folder = await OutputFolder.open(join(userDataFolder(), "kernels", "cistern"), {
    "kernel.json": async (path) => (await peek(path)).includes("/notebook/launch.ts"),
  }, { force });
  await folder.write({ "kernel.json": kernelSpec("Deno (Cistern)") });
  return folder.path;
}
