import { checkChoice, isGranted, messageOf, readEnv } from "../../support/mod.ts";
import { memory } from "../wasm/heap.ts";
import { bindNative, type Native, type Variant } from "./binding.ts";
import { BINARY } from "./x86_64_linux_binary.ts";

/** The native kernels, or the reason that they cannot run. */
export type NativeSearch = { native: Native; lack?: never } | { native?: never; lack: string };

/** Best first. */
const VARIANTS: Variant[] = ["avx512_gather", "avx512", "avx2"];

function load(): NativeSearch {
  const setting = readEnv("CISTERN_NATIVE") ?? "auto";
  checkChoice("CISTERN_NATIVE", setting, ["auto", "none", ...VARIANTS]);
  if (setting === "none") return { lack: "CISTERN_NATIVE is none" };
  const variants = VARIANTS.filter((each) => setting === "auto" || setting === each);
  const { os, arch } = Deno.build;
  if (os !== "linux" || arch !== "x86_64") {
    return { lack: `they are built for x86_64 linux, and this is ${arch} ${os}` };
  }
  if (!isGranted({ name: "ffi" }) || !isGranted({ name: "write" })) {
    return { lack: "loading them needs --allow-ffi and --allow-write" };
  }
  try {
    return { native: bindNative(Uint8Array.fromBase64(BINARY), variants, memory) };
  } catch (error) {
    return { lack: messageOf(error) };
  }
}

let search: NativeSearch | undefined;

/** Loads the native kernels, once for each thread. */
export function findNative(): NativeSearch {
  return search ??= load();
}
