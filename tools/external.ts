/** Outside programs that integration tests and benchmarks compare Cistern with. */
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Where downloads and virtual environments are kept between runs. */
export const CACHE: string = Deno.env.get("CISTERN_TOOL_CACHE") ??
  fileURLToPath(new URL("../.cache", import.meta.url));

/** The path of a program on PATH, or undefined. */
export function findProgram(name: string): string | undefined {
  return (Deno.env.get("PATH") ?? "").split(delimiter).map((folder) => join(folder, name))
    .find((path) => {
      try {
        return Deno.statSync(path).isFile;
      } catch {
        return false;
      }
    });
}

/** Runs a program to its end and returns its standard output. A failure throws with its errors. */
export async function runProgram(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, { args, ...options })
    .output();
  const text = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);
  if (!success) throw new Error(`${program} ${args.join(" ")}\n${text(stdout)}${text(stderr)}`);
  return text(stdout);
}

/** The interpreter of a cached virtual environment that holds the pinned PyPI `packages`. */
export async function pythonWith(name: string, packages: string[]): Promise<string> {
  const folder = join(CACHE, `venv-${name}`);
  const python = join(folder, "bin", "python");
  const receipt = join(folder, "installed.txt");
  const wanted = packages.join("\n");
  if (await Deno.readTextFile(receipt).catch(() => null) !== wanted) {
    await runProgram("python3", ["-m", "venv", "--clear", folder]);
    await runProgram(python, ["-m", "pip", "install", "--quiet", "--no-compile", ...packages]);
    await Deno.writeTextFile(receipt, wanted);
  }
  return python;
}

/** The cached folder of one version of an npm package, without its dependencies. */
export async function unpackedPackage(name: string, version: string): Promise<string> {
  const cwd = join(CACHE, `${name.replace("@", "").replace("/", "-")}-${version}`);
  const receipt = join(cwd, "unpacked");
  if (await Deno.readTextFile(receipt).catch(() => null) === null) {
    await Deno.mkdir(cwd, { recursive: true });
    const wanted = `${name}@${version}`;
    const archive = (await runProgram("npm", ["pack", "--silent", wanted], { cwd })).trim();
    await runProgram("tar", ["-xzf", archive], { cwd });
    await Deno.remove(join(cwd, archive));
    await Deno.writeTextFile(receipt, "");
  }
  return join(cwd, "package");
}
