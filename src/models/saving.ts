/** What `save` and `toBytes` call. `snapshot/` is built on this folder, so it hands its writer in. */

/** How a snapshot is compressed. */
export type Compression = "none" | "gzip" | "zip" | "xz" | "bz2";

/** Options of `model.save` and `model.toBytes`. */
export interface SaveOptions {
  /**
   * The wrapper around the safetensors file. By default `save` goes by the extension (`.gz`,
   * `.zip`, `.xz`, `.bz2`), and `toBytes` does not compress.
   */
  compression?: Compression;
  /**
   * Whether to include what `learn` needs to go on exactly, which takes 4·features² bytes. By
   * default a model that has learnt online includes it, and one that was only trained does not.
   */
  learning?: boolean;
}

/** Writes the parts of a model or a classifier. */
export interface SnapshotWriter {
  saveParts(parts: { kind: string }, path: string | URL, options?: SaveOptions): Promise<void>;
  partsToBytes(parts: { kind: string }, options?: SaveOptions): Promise<Uint8Array>;
  /** For a model that a Worker made: what that Worker imports to write it, and what reads it. */
  moduleUrl: string;
  fromBytes(bytes: Uint8Array): Promise<unknown>;
}

let writer: SnapshotWriter | undefined;

export function setSnapshotWriter(own: SnapshotWriter): void {
  writer = own;
}

export function snapshots(): SnapshotWriter {
  if (writer) return writer;
  throw new Error("Saving needs src/snapshot/mod.ts to be imported, as Cistern's mod.ts does");
}
