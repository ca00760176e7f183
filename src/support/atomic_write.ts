import { basename, dirname } from "node:path";
import { CisternError, messageOf } from "./errors.ts";
import {
  type Destination,
  destinationOf,
  renamePatiently,
  type Sink,
  unlessUnsupported,
  writeAll,
} from "./file_io.ts";
import { createScratch, removeAbandoned, scratchPath } from "./scratch_files.ts";

type Chunk = Uint8Array | string;

/** What a file holds: text or bytes, whole or in chunks of any size. */
export type FileContent = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** Short strings are joined up to this length, to save system calls. */
const TEXT_BLOCK = 1 << 18;

/** For the `catch` of a step in writing `path`. An error in making the content is not one. */
const cannotWrite = (path: string) => (cause: unknown): never => {
  throw new CisternError(`Cannot write ${path}: ${messageOf(cause)}`, { cause });
};

async function pour(content: FileContent, sink: Sink, path: string): Promise<void> {
  const isWhole = typeof content === "string" || content instanceof Uint8Array;
  const write = (bytes: Uint8Array): Promise<void> =>
    writeAll(sink, bytes).catch(cannotWrite(path));
  let text = "";
  const flush = async (): Promise<void> => {
    await write(new TextEncoder().encode(text));
    text = "";
  };
  for await (const chunk of isWhole ? [content] : content) {
    if (typeof chunk !== "string" || text.length >= TEXT_BLOCK) await flush();
    if (typeof chunk === "string") text += chunk;
    else await write(chunk);
  }
  await flush();
}

async function stream(path: string, content: FileContent, descriptor?: number): Promise<void> {
  // Opened anew, a redirected standard stream would not share its position with the console.
  const standard = descriptor === 1 ? Deno.stdout : descriptor === 2 ? Deno.stderr : undefined;
  if (standard) return await pour(content, standard, path);
  using file = await Deno.open(path, { append: true }).catch(cannotWrite(path));
  await pour(content, file, path);
}

/** The last step for one file: `scratch` takes its place, or without one it is removed. */
interface Change extends Pick<Destination, "target" | "info"> {
  path: string;
  scratch?: string;
}

async function stage(
  path: string,
  { target, info }: Destination,
  content: FileContent,
  cleanup: AsyncDisposableStack,
): Promise<Change> {
  const fail = cannotWrite(path);
  if (info?.isDirectory) fail("it is a folder");
  const folder = dirname(target);
  await Deno.mkdir(folder, { recursive: true }).catch(fail);
  await removeAbandoned(folder, basename(target));
  const { path: scratch, file } = cleanup.use(await createScratch(folder).catch(fail));
  // A private file stays private.
  if (info?.mode) await Deno.chmod(scratch, info.mode & 0o777).catch(() => {});
  await pour(content, file, path);
  await file.sync().catch(unlessUnsupported).catch(fail);
  return { path, target, info, scratch };
}

/** Makes every change or, if one fails, takes back those before it. */
async function commit(changes: Change[], cleanup: AsyncDisposableStack): Promise<void> {
  const undo: (() => Promise<void>)[] = [];
  for (const { target, info } of changes.slice(0, -1)) {
    const backup = scratchPath(dirname(target));
    cleanup.defer(() => Deno.remove(backup).catch(() => {}));
    // A second name takes no room. Where there are no hard links, a copy does.
    if (info) {
      await Deno.link(target, backup).catch(() => Deno.copyFile(target, backup))
        .catch(cannotWrite(target));
    }
    undo.push(() => info ? renamePatiently(backup, target) : Deno.remove(target));
  }
  for (const [at, { path, target, scratch }] of changes.entries()) {
    try {
      await (scratch ? renamePatiently(scratch, target) : Deno.remove(target));
    } catch (error) {
      await Promise.allSettled(undo.slice(0, at).map((step) => step()));
      cannotWrite(path)(error);
    }
  }
}

/**
 * Writes files all or nothing: none is replaced until all are on disk. Null removes a file. Links
 * are followed, and a pipe or a device is written to as it is.
 */
export async function writeTogether(
  files: Iterable<readonly [path: string, content: FileContent | null]>,
): Promise<void> {
  await using cleanup = new AsyncDisposableStack();
  const changes: Change[] = [];
  for (const [path, content] of files) {
    const destination = await destinationOf(path);
    const { info, isStream, descriptor } = destination;
    if (content === null) {
      if (info?.isFile) changes.push({ path, target: path, info });
    } else if (isStream) await stream(path, content, descriptor);
    else changes.push(await stage(path, destination, content, cleanup));
  }
  await commit(changes, cleanup);
}

/** Replaces `path` in one step: a kill, a full disk or an error leaves the old file whole. */
export function writeAtomically(path: string, content: FileContent): Promise<void> {
  return writeTogether([[path, content]]);
}
