/**
 * Files that are written under a passing name. Each is locked while its process lives, so that one
 * which a kill left behind can be told from one that is being written.
 */
import { join } from "node:path";

const OWN = /^\.cistern-[0-9a-f-]{36}\.tmp$/;
/** Cistern 0.1 named a scratch file after its target, and did not lock it. */
const UNLOCKED = /^\.(.+)\.[0-9a-f-]{36}\.tmp$/;
/** Where no lock can tell, a file that has not grown for this long has been abandoned. */
const ABANDONED_MS = 10 * 60_000;
/** A folder with more entries is listed only once, or filling it would take quadratic time. */
const CROWD = 1000;
const crowded = new Set<string>();

/** A new name for a scratch file in `folder`. */
export const scratchPath = (folder: string): string =>
  join(folder, `.cistern-${crypto.randomUUID()}.tmp`);

/** An open scratch file. Disposing of it removes it, unless it has been renamed. */
export interface ScratchFile extends AsyncDisposable {
  path: string;
  file: Deno.FsFile;
}

export async function createScratch(folder: string): Promise<ScratchFile> {
  const path = scratchPath(folder);
  const file = await Deno.open(path, { write: true, createNew: true });
  const dispose = async (): Promise<void> => {
    await Deno.remove(path).catch(() => {});
    file.close();
  };
  await file.lock(true).catch(() => {});
  // Until it was locked, another process could take it for abandoned.
  if ((await file.stat().catch(() => null))?.nlink === 0 && await isGone(path)) {
    await dispose();
    return createScratch(folder);
  }
  return { path, file, [Symbol.asyncDispose]: dispose };
}

const isGone = (path: string): Promise<boolean> =>
  Deno.lstat(path).then(() => false, (error) => error instanceof Deno.errors.NotFound);

async function removeIfAbandoned(path: string, locked: boolean): Promise<void> {
  using file = await Deno.open(path, { write: true });
  const free = locked ? await file.tryLock(true).catch(() => undefined) : undefined;
  if (free ?? Date.now() - Number((await file.stat()).mtime) > ABANDONED_MS) {
    await Deno.remove(path);
  }
}

/** Removes what killed writers left in `folder`, where the file `target` is about to be written. */
export async function removeAbandoned(folder: string, target: string): Promise<void> {
  if (crowded.has(folder)) return;
  const entries = await Array.fromAsync(Deno.readDir(folder)).catch(() => []);
  if (entries.length > CROWD) crowded.add(folder);
  for (const { name, isFile } of entries) {
    if (!isFile || !(OWN.test(name) || UNLOCKED.exec(name)?.[1] === target)) continue;
    await removeIfAbandoned(join(folder, name), OWN.test(name)).catch(() => {});
  }
}
