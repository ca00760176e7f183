import { dirname, join } from "node:path";
import { CisternError, show } from "../support/mod.ts";
import { callerPath, countFlag, parseFlags } from "./command.ts";
import { installKernel, setUpJupyter } from "./notebook/environment.ts";
import { copyExamples, EXAMPLES_FOLDER } from "./notebook/examples.ts";
import { printLine } from "./print.ts";

export const usage = `Usage: cistern notebook [FOLDER | NOTEBOOK.ipynb] [options]

Opens JupyterLab with the Deno kernel. The first use installs JupyterLab in a folder of its own,
which needs Python 3.11 or later. Your own Jupyter and its kernels are not changed.

  --examples         copy the example notebooks to FOLDER (default: cistern-examples) and open them
  --port N           the port (default: 8888, or the next that is free)
  --no-browser       print the address and open nothing
  --setup-only       install, print where, and stop
  --install-kernel   instead, add the kernel "Deno (Cistern)" to VS Code and your own Jupyter
  --force            with --install-kernel, replace another kernel named cistern

In a notebook: const { ESN, simulate } = await import(Deno.env.get("CISTERN")!);

CISTERN_PYTHON names the Python to use, and CISTERN_CACHE the folder to install in.`;

const FLAGS = {
  "examples": { type: "boolean" },
  "port": { type: "string" },
  "no-browser": { type: "boolean" },
  "setup-only": { type: "boolean" },
  "install-kernel": { type: "boolean" },
  "force": { type: "boolean" },
} as const;

const SHOW_NOTEBOOKS = "--LabApp.default_url=/lab/tree/notebooks";

/** Jupyter serves only what is under its root, so a notebook's own folder becomes the root. */
async function placeArguments(
  given: string | undefined,
  offerExamples: boolean,
): Promise<string[]> {
  const path = callerPath(given ?? ".");
  const info = await Deno.stat(path).catch(() => null);
  if (!info) throw new CisternError(`There is no folder or notebook ${show(given ?? path)}`);
  if (info.isFile) return [`--ServerApp.root_dir=${dirname(path)}`, path];
  if (given !== undefined || !offerExamples) return [`--ServerApp.root_dir=${path}`];
  const entries = await Array.fromAsync(Deno.readDir(path), ({ name }) => name);
  // An empty folder has nothing else to show, and nothing that the examples could get in the way of.
  if (entries.length === 0) return await exampleArguments(path);
  if (entries.includes("notebooks")) return [`--ServerApp.root_dir=${path}`, SHOW_NOTEBOOKS];
  printLine('"cistern notebook --examples" copies the example notebooks here and opens them.');
  return [`--ServerApp.root_dir=${path}`];
}

async function exampleArguments(folder: string): Promise<string[]> {
  await copyExamples(folder);
  printLine(`The example notebooks are in ${join(folder, "notebooks")}`);
  return [`--ServerApp.root_dir=${folder}`, SHOW_NOTEBOOKS];
}

export async function run(args: string[]): Promise<number | void> {
  const { values, positionals } = parseFlags(args, FLAGS);
  if (values["install-kernel"]) return printLine(`Installed ${await installKernel(values.force)}`);
  const port = countFlag("port", values.port, 1);
  if (port !== undefined && port > 65535) {
    throw new CisternError(`--port must be at most 65535, got ${port}`);
  }
  const place = values.examples
    ? await exampleArguments(callerPath(positionals[0] ?? EXAMPLES_FOLDER))
    : await placeArguments(positionals[0], !values["setup-only"]);
  const { folder, python, env } = await setUpJupyter();
  if (values["setup-only"]) return console.log(folder);

  // Tasks that are run from Jupyter's terminals would inherit it, and keep it.
  Deno.env.delete("INIT_CWD");
  const server = new Deno.Command(python, {
    args: [
      ...["-m", "jupyterlab", ...place],
      "--MappingKernelManager.default_kernel_name=deno",
      // Containers often have no other user.
      "--allow-root",
      ...port ? [`--port=${port}`] : [],
      ...values["no-browser"] ? ["--no-browser"] : [],
    ],
    env,
  }).spawn();
  // The terminal sends Ctrl-C to Jupyter too, which asks before it stops, so it must be outlived.
  Deno.addSignalListener("SIGINT", () => {});
  if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", () => server.kill());
  return (await server.status).code;
}
