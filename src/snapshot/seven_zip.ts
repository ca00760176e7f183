/** xz and bzip2, through 7-Zip compiled to WebAssembly. It sees only a file system in memory. */
import sevenZipModule from "npm:7z-wasm@1.2.0";
import { CisternError, isGranted } from "../support/mod.ts";
import { Collector } from "./container.ts";
import { corrupt, SnapshotFault, truncated } from "./faults.ts";

type ArchiveType = "xz" | "bzip2";

/** The part of the Emscripten module that is used; the package's own types leave some of it out. */
interface SevenZip {
  callMain(args: string[]): number;
  FS: {
    writeFile(path: string, bytes: Uint8Array): void;
    readFile(path: string): Uint8Array;
    getStream(descriptor: number): { stream_ops: object };
  };
}

async function start(input: Uint8Array, printErr: (line: string) => void): Promise<SevenZip> {
  if (!isGranted({ name: "read" })) {
    throw new CisternError(
      "xz and bz2 need --allow-read, to load their library from Deno's cache. " +
        "gzip and zip need no permission.",
    );
  }
  const create = sevenZipModule as unknown as (options: object) => Promise<SevenZip>;
  const sevenZip = await create({ print: () => {}, printErr, stdin: () => null });
  sevenZip.FS.writeFile("input", input);
  return sevenZip;
}

/** Whether the command succeeded. 7-Zip's status must not become the process's exit code. */
function succeeds(sevenZip: SevenZip, args: string[]): boolean {
  const { exitCode } = Deno;
  try {
    return sevenZip.callMain(args) === 0;
  } catch (error) {
    if (error instanceof SnapshotFault) throw error;
    return false;
  } finally {
    Deno.exitCode = exitCode;
  }
}

export async function pack(type: ArchiveType, bytes: Uint8Array): Promise<Uint8Array> {
  const sevenZip = await start(bytes, () => {});
  if (succeeds(sevenZip, ["a", `-t${type}`, "archive.out", "input"])) {
    return sevenZip.FS.readFile("archive.out");
  }
  throw new CisternError(`Cannot compress ${bytes.length} bytes as ${type}. Use gzip or zip.`);
}

export async function unpack(type: ArchiveType, bytes: Uint8Array): Promise<Uint8Array> {
  let complaints = "";
  const sevenZip = await start(bytes, (line) => complaints += line);
  const collector = new Collector();
  const stdout = sevenZip.FS.getStream(1);
  stdout.stream_ops = {
    ...stdout.stream_ops,
    write(_: unknown, memory: Int8Array, offset: number, length: number): number {
      collector.add(new Uint8Array(memory.buffer, offset, length).slice());
      return length;
    },
  };
  if (succeeds(sevenZip, ["e", `-t${type}`, "-so", "input"])) return collector.bytes();
  if (/unexpected end/i.test(complaints)) throw truncated(`its ${type} stream ends early`);
  throw corrupt(`its ${type} stream is damaged`);
}
