import { basename, dirname, join } from "node:path";
import { CisternError, messageOf } from "./errors.ts";

/** Replaces `path` in one step: a kill or a full disk leaves the old file whole. */
export async function writeAtomically(path: string, content: Uint8Array | string): Promise<void> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  // Renaming onto a link would replace the link instead of the file that it points to.
  const target = await Deno.realPath(path).catch(() => path);
  const scratch = join(dirname(target), `.${basename(target)}.${crypto.randomUUID()}.tmp`);
  try {
    await Deno.mkdir(dirname(target), { recursive: true });
    {
      using file = await Deno.open(scratch, { write: true, createNew: true });
      for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
      await file.sync();
    }
    await Deno.rename(scratch, target);
  } catch (error) {
    await Deno.remove(scratch).catch(() => {});
    throw new CisternError(`Cannot write ${path}: ${messageOf(error)}`, { cause: error });
  }
}
