import { fileURLToPath } from "node:url";
import { CisternError, show } from "../support/mod.ts";

/** The path that `owner` was given, as text or as a file URL. */
export function filePath(owner: string, path: unknown): string {
  if (path instanceof URL && path.protocol === "file:") return fileURLToPath(path);
  if (typeof path === "string" && path !== "") return path;
  throw new CisternError(`${owner} takes the path of a file, got ${show(path)}`);
}
