/** HDF5, and with it NetCDF 4 and MATLAB 7.3. */
import { type RawTable, rowPlace, type TableOptions } from "../../series/mod.ts";
import { CisternError, isGranted } from "../../support/mod.ts";
import { startsWith } from "../text/lines.ts";

// Unlike an import of types, this neither runs the file nor leaves it out of a package.
type Reply = Awaited<ReturnType<typeof import("./hdf5_worker.ts").answer>>;

/** Whether bytes are HDF5, which may follow a block of the writer's own, as MATLAB's does. */
export function isHdf5(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at = 2 * at || 512) {
    if (startsWith(bytes.subarray(at), "\x89HDF\r\n\x1a\n")) return true;
  }
  return false;
}

/**
 * Reads in a Worker of its own. The library's memory never shrinks, and a damaged file can leave it
 * in a state in which no other file reads.
 */
export async function readHdf5(bytes: Uint8Array, options: TableOptions): Promise<RawTable> {
  const extension = new URL(import.meta.url).pathname.slice(-".ts".length);
  const url = new URL(`./hdf5_worker${extension}`, import.meta.url);
  if (url.protocol === "file:" && !isGranted({ name: "read", path: url })) {
    throw new CisternError(
      "HDF5 is read in a Worker, which Deno must load: run it with --allow-read.",
    );
  }
  const worker = new Worker(url, { type: "module" });
  try {
    const reply = await new Promise<Reply>((resolve, reject) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = (event) => {
        event.preventDefault();
        reject(new CisternError(`the library for HDF5 failed: ${event.message}`));
      };
      worker.postMessage({ bytes, options });
    });
    if (typeof reply === "string") throw new CisternError(reply);
    return { ...reply, place: rowPlace };
  } finally {
    worker.terminate();
  }
}
