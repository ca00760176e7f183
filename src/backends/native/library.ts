/** The embedded libraries, and how each system can be given one. */
import { isGranted, readEnv } from "../../support/mod.ts";
import LINUX from "./x86_64_linux.base64" with { type: "text" };
import WINDOWS from "./x86_64_windows.base64" with { type: "text" };

/** The bytes of a library, or the path of a file that stays. */
export type Library = Uint8Array | string;

/** The 32-bit FNV-1a hash. It only tells builds apart. */
function hash(bytes: Uint8Array): string {
  return (bytes.reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5) >>> 0)
    .toString(16);
}

function holdsWindowsLibrary(path: string): boolean {
  try {
    return Deno.readFileSync(path).toBase64() === WINDOWS;
  } catch {
    return false;
  }
}

/**
 * Windows cannot delete a library that is loaded, so all processes share one file for each build.
 * It is in the user's own folder, where no other user can write, and is compared before each use.
 */
function installOnWindows(): string {
  const home = readEnv("LOCALAPPDATA");
  if (!home) throw new Error("loading them needs the variable LOCALAPPDATA, and --allow-env");
  const [folder, bytes] = [`${home}\\cistern`, Uint8Array.fromBase64(WINDOWS)];
  const path = `${folder}\\kernels-${hash(bytes)}.dll`;
  if (holdsWindowsLibrary(path)) return path;
  Deno.mkdirSync(folder, { recursive: true });
  const temporary = Deno.makeTempFileSync({ dir: folder, suffix: ".tmp" });
  try {
    Deno.writeFileSync(temporary, bytes);
    Deno.renameSync(temporary, path);
  } catch (error) {
    Deno.removeSync(temporary);
    // Another thread or process may have come first, and have it open.
    if (!holdsWindowsLibrary(path)) throw error;
  }
  return path;
}

/** This system's library. Throws the reason if there is none, or if it may not be loaded. */
export function systemLibrary(): Library {
  const { os, arch } = Deno.build;
  if (arch !== "x86_64" || os !== "linux" && os !== "windows") {
    throw new Error(`they are built for x86_64 linux and windows, and this is ${arch} ${os}`);
  }
  const needed = os === "linux" ? ["ffi", "write"] as const : ["ffi", "read", "write"] as const;
  if (!needed.every((name) => isGranted({ name }))) {
    throw new Error(`loading them needs ${needed.map((name) => `--allow-${name}`).join(" and ")}`);
  }
  return os === "linux" ? Uint8Array.fromBase64(LINUX) : installOnWindows();
}
