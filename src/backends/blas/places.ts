/** The places where a BLAS may be, found without running any program. */
import { isGranted, readEnv } from "../../support/mod.ts";

const SYSTEM: Record<string, string[]> = {
  linux: ["libopenblas.so.0", "libopenblas.so"],
  darwin: [
    "/System/Library/Frameworks/Accelerate.framework/Accelerate",
    "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
    "/usr/local/opt/openblas/lib/libopenblas.dylib",
  ],
  windows: ["libopenblas.dll", "openblas.dll"],
};

/** Folders of site-packages in which wheels keep their OpenBLAS. */
const WHEEL_FOLDERS = [
  "scipy_openblas32/lib",
  "scipy_openblas64/lib",
  "numpy.libs",
  "numpy/.dylibs",
  "scipy.libs",
];

const OPENBLAS = /^(lib)?openblas(\.so(\.\d+)?|(\.\d+)?\.dylib|\.dll)$/;
const MKL = /^(lib)?mkl_rt(\.so(\.\d+)?|(\.\d+)?\.(dylib|dll))$/;

/** The matching entries of a folder, or none if it is missing or may not be read. */
function entries(folder: string, pattern: RegExp): string[] {
  if (!isGranted({ name: "read", path: folder })) return [];
  try {
    return [...Deno.readDirSync(folder)].filter(({ name }) => pattern.test(name))
      .map(({ name }) => `${folder}/${name}`).sort();
  } catch {
    return [];
  }
}

/** Python installations that the user has activated or put on PATH, then the usual ones. */
function pythonPrefixes(): Set<string> {
  const windows = Deno.build.os === "windows";
  const home = readEnv("HOME");
  const onPath = (readEnv("PATH") ?? "").split(windows ? ";" : ":")
    // A relative entry would load code from whichever folder the program was started in.
    .filter((folder) => /^(\/|[a-z]:)/i.test(folder))
    .map((folder) => folder.replace(/[\\/](bin|Scripts)[\\/]?$/, ""));
  const usual = windows ? [] : [home && `${home}/.local`, "/usr/local", "/usr"];
  const prefixes = [readEnv("VIRTUAL_ENV"), readEnv("CONDA_PREFIX"), ...onPath, ...usual];
  return new Set(prefixes.filter((prefix) => prefix !== undefined));
}

/** Conda installs libraries in an environment's own `lib`, or on Windows in `Library/bin`. */
function condaLibraries(prefix: string, pattern: RegExp): string[] {
  return ["lib", "Library/bin"].flatMap((folder) => entries(`${prefix}/${folder}`, pattern));
}

/** Libraries to try, in order: the system's, each Python's OpenBLAS, and last any MKL. */
export function* blasCandidates(): Generator<string> {
  yield* SYSTEM[Deno.build.os] ?? SYSTEM.linux;
  for (const prefix of pythonPrefixes()) {
    yield* condaLibraries(prefix, OPENBLAS);
    const versions = entries(`${prefix}/lib`, /^python3/);
    const sites = [...versions, `${prefix}/Lib`].flatMap((lib) =>
      entries(lib, /^(site|dist)-packages$/)
    );
    for (const site of sites) {
      for (const folder of WHEEL_FOLDERS) {
        yield* entries(`${site}/${folder}`, /openblas.*\.(so|dylib|dll)$/);
      }
    }
  }
  for (const prefix of pythonPrefixes()) yield* condaLibraries(prefix, MKL);
}
