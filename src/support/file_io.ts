/** Writes that a kill or a full disk cannot leave half done, on pipes, network shares and Windows too. */
import { basename, dirname, join, resolve } from "../deps/node.ts";
import { cannot, messageOf } from "./errors.ts";

/** Something open for writing. */
export type Sink = Pick<Deno.FsFile, "write">;

const MAX_LINKS = 40;
const DESCRIPTOR = /^\/(?:dev|proc\/\d+(?:\/task\/\d+)?)\/fd\/(\d+)$/;
const RENAME_RETRY_MS = [10, 30, 100, 300, 600, 1000, 2000];

/** An error in all the ways that it names itself. */
const errorText = (error: unknown): string =>
  `${(error as Error)?.name} ${(error as { code?: string })?.code} ${messageOf(error)}`;

export async function writeAll(sink: Sink, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await sink.write(bytes.subarray(done));
}

/** For the `catch` of a sync: some file systems, such as SMB shares on macOS, have none. */
export function unlessUnsupported(error: unknown): void {
  if (!/not ?supported|ENOTSUP|EOPNOTSUPP|ENOSYS|ENOTTY|EINVAL/i.test(errorText(error))) {
    throw error;
  }
}

/** Windows refuses to rename onto a file while a reader or a virus scanner has it open. */
async function renamePatiently(from: string, to: string): Promise<void> {
  for (const delay of RENAME_RETRY_MS) {
    try {
      return await Deno.rename(from, to);
    } catch (error) {
      if (!/PermissionDenied|Busy|EPERM|EACCES|os error 3[23]\b/i.test(errorText(error))) {
        throw error;
      }
    }
    await new Promise((resume) => setTimeout(resume, delay));
  }
  await Deno.rename(from, to);
}

/** Free text as a file's name of at most `length` letters, digits and dashes. It may be empty. */
export function fileStem(text: string, length: number): string {
  const plain = text.replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-+|-+$/g, "");
  return [...plain].slice(0, length).join("");
}

/** Where a path leads. */
export interface Destination {
  /** The end of its links, which need not exist. */
  target: string;
  info: Deno.FileInfo | null;
  /** The open file of this process that it names, as /dev/stdout names 1. */
  descriptor?: number;
  /** Whether it is a pipe, a device or a descriptor, which can be written to but not replaced. */
  isStream: boolean;
}

/** Follows links one at a time, because `realPath` fails on a link to a pipe or to nothing yet. */
export async function destinationOf(path: string): Promise<Destination> {
  const info = await Deno.stat(path).catch(() => null);
  let target = path;
  for (let hop = 0; hop < MAX_LINKS; hop++) {
    const folder = await Deno.realPath(dirname(target)).catch(() => dirname(target));
    const descriptor = DESCRIPTOR.exec(join(folder, basename(target)))?.[1];
    if (descriptor) return { target, info, descriptor: Number(descriptor), isStream: true };
    const link = await Deno.readLink(target).catch(() => null);
    if (link === null) break;
    target = resolve(folder, link);
  }
  return { target, info, isStream: info !== null && !info.isFile && !info.isDirectory };
}

/**
 * Up to `length` bytes of a file as text: from its start, or from its end if `length` is negative.
 * It is empty for anything but a regular file that can be read.
 */
export async function peek(path: string, length = 4096): Promise<string> {
  try {
    const { isFile, size } = await Deno.stat(path);
    if (!isFile) return "";
    using file = await Deno.open(path);
    const bytes = new Uint8Array(Math.min(size, Math.abs(length)));
    if (length < 0) await file.seek(-bytes.length, Deno.SeekMode.End);
    for (let done = 0; done < bytes.length;) {
      done += await file.read(bytes.subarray(done)) ?? bytes.length;
    }
    return new TextDecoder().decode(bytes);
  } catch {
    return "";
  }
}

type Chunk = Uint8Array | string;

/** What a file holds: text or bytes, whole or in chunks of any size. */
export type FileContent = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** Short strings are joined up to this length, to save system calls. */
const TEXT_BLOCK = 1 << 18;

/** For the `catch` of a step in writing `path`. An error in making the content is not one. */
const cannotWrite = (path: string) => cannot(`write ${path}`);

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

// A scratch file is locked while its process lives, so that one which a kill left behind can be
// told from one that is being written.
const OWN = /^\.cistern-[0-9a-f-]{36}\.tmp$/;
/** Cistern 0.1 named a scratch file after its target, and did not lock it. */
const UNLOCKED = /^\.(.+)\.[0-9a-f-]{36}\.tmp$/;
/** Where no lock can tell, a file that has not grown for this long has been abandoned. */
const ABANDONED_MS = 10 * 60_000;
/** A folder with more entries is listed only once, or filling it would take quadratic time. */
const CROWD = 1000;
const crowded = new Set<string>();

/** A new name for a scratch file in `folder`. */
const scratchPath = (folder: string): string => join(folder, `.cistern-${crypto.randomUUID()}.tmp`);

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
async function removeAbandoned(folder: string, target: string): Promise<void> {
  if (crowded.has(folder)) return;
  const entries = await Array.fromAsync(Deno.readDir(folder)).catch(() => []);
  if (entries.length > CROWD) crowded.add(folder);
  for (const { name, isFile } of entries) {
    if (!isFile || !(OWN.test(name) || UNLOCKED.exec(name)?.[1] === target)) continue;
    await removeIfAbandoned(join(folder, name), OWN.test(name)).catch(() => {});
  }
}
