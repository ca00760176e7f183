/** Single steps of reading and writing, made to work on pipes, network shares and Windows. */
import { basename, dirname, join, resolve } from "node:path";
import { messageOf } from "./errors.ts";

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
export async function renamePatiently(from: string, to: string): Promise<void> {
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
