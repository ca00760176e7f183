/** Keeps a command from replacing a user's files, and from working for a folder it cannot write. */
import { dirname, join, resolve } from "../deps/node.ts";
import { CisternError, messageOf } from "./errors.ts";
import { createScratch, destinationOf, type FileContent, peek, writeTogether } from "./file_io.ts";

/** Tells by its content whether the file at `path` is one that the command wrote. */
export type Recognizer = (path: string) => boolean | Promise<boolean>;

/** What may be replaced. */
export interface OutputRules {
  /** The paths that the command reads. */
  inputs?: readonly string[];
  /** Replaces inputs and other people's files too. */
  force?: boolean;
}

async function isSameFile(one: string, other: string): Promise<boolean> {
  const [a, b] = await Promise.all([one, other].map((path) => Deno.stat(path).catch(() => null)));
  if (!a || !b) return false;
  if (a.ino && a.dev === b.dev && a.ino === b.ino && Number.isSafeInteger(a.ino)) return true;
  return await Deno.realPath(one) === await Deno.realPath(other).catch(() => null);
}

/** Tries a write in `folder`, or in the nearest one above it that exists, and leaves nothing. */
async function probe(folder: string): Promise<void> {
  const info = await Deno.stat(folder).catch(() => null);
  if (!info && dirname(folder) !== folder) return await probe(dirname(folder));
  if (info && !info.isDirectory) throw new Error(`${folder} is not a folder`);
  await using scratch = await createScratch(folder);
  await scratch.file.write(new Uint8Array(1));
}

/** Fails unless files can be made in `folder`, which need not exist yet. */
async function checkWritable(folder: string): Promise<void> {
  await probe(resolve(folder)).catch((cause) => {
    // The name of the scratch file would only puzzle.
    const reason = messageOf(cause).replace(/: open '.*/s, "");
    throw new CisternError(`Cannot write to ${folder}: ${reason}`, { cause });
  });
}

/** Why the file at `path` must not be replaced, if there is a reason. */
async function objection(
  path: string,
  isOwn: Recognizer,
  { inputs = [], force }: OutputRules,
): Promise<string | undefined> {
  const { info, isStream } = await destinationOf(path);
  if (info?.isDirectory) throw new CisternError(`Cannot write ${path}: it is a folder`);
  if (force || isStream || !info?.size) return undefined;
  for (const input of inputs) if (await isSameFile(path, input)) return "an input";
  return await isOwn(path) ? undefined : "not written by this command";
}

async function checkReplacing(files: [string, Recognizer][], rules: OutputRules): Promise<void> {
  const refused: string[] = [];
  for (const [path, isOwn] of files) {
    const reason = await objection(path, isOwn, rules);
    if (reason) refused.push(`${path} (${reason})`);
  }
  if (refused.length === 0) return;
  throw new CisternError(
    `This would replace ${refused.join(", ")}. Write somewhere else, or allow it with --force.`,
  );
}

/** Checks, before any work, a file that the user named: it may be replaced unless it is an input. */
export async function checkOutputFile(path: string, rules: OutputRules): Promise<void> {
  await checkReplacing([[path, () => true]], rules);
  const { target, isStream } = await destinationOf(path);
  if (!isStream) await checkWritable(dirname(target));
}

/** A folder in which a command writes files under names of its own choosing. */
export class OutputFolder {
  private constructor(
    readonly path: string,
    private readonly files: Readonly<Record<string, Recognizer>>,
    private readonly rules: OutputRules,
  ) {}

  /**
   * Checks that the folder can be written, and that none of `files` would replace an input or a
   * file that its recognizer does not know. Call it before the work. It makes nothing.
   */
  static async open(
    path: string,
    files: Readonly<Record<string, Recognizer>>,
    rules: OutputRules = {},
  ): Promise<OutputFolder> {
    const folder = new OutputFolder(path, files, rules);
    await checkWritable(path);
    await folder.#check(Object.keys(files));
    return folder;
  }

  #check(names: string[]): Promise<void> {
    return checkReplacing(
      names.map((name) => [join(this.path, name), this.files[name]]),
      this.rules,
    );
  }

  /**
   * Writes the files all or nothing. Null removes what an earlier run left under that name, and
   * leaves any other file alone.
   */
  async write(contents: Readonly<Record<string, FileContent | null>>): Promise<void> {
    const changes: [string, FileContent | null][] = [];
    // The work may have taken hours, in which files come and go.
    await this.#check(Object.keys(contents).filter((name) => contents[name] !== null));
    for (const [name, content] of Object.entries(contents)) {
      const path = join(this.path, name);
      const isSpared = content === null &&
        await objection(path, this.files[name], { inputs: this.rules.inputs });
      if (!isSpared) changes.push([path, content]);
    }
    await writeTogether(changes);
  }
}

/** Whether a file starts as every uncompressed Cistern snapshot does, of any format version. */
export async function isSnapshotFile(path: string): Promise<boolean> {
  return (await peek(path, 64)).includes('{"__metadata__":{"format":"cistern",');
}
