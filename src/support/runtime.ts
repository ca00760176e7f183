/** What the process may do, and what it loads only on use. */
import { CisternError, messageOf } from "./errors.ts";

/** Whether a permission is already held. Asking would prompt, and Cistern never prompts. */
export function isGranted(permission: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(permission).state === "granted";
}

/** An environment variable, or undefined when it is unset, empty or may not be read. */
export function readEnv(variable: string): string | undefined {
  return isGranted({ name: "env", variable }) ? Deno.env.get(variable) || undefined : undefined;
}

/**
 * Imports the module at `path`, relative to `base` and without its extension, which is .js in a
 * package. Deno downloads the dependencies of every import that it can read, even a dynamic one,
 * before it starts; this one it cannot read. Take `Module` from `typeof import(…)`, which keeps the
 * file in `deno pack`.
 */
export function importOnDemand<Module>(path: string, base: string): Promise<Module> {
  const extension = new URL(base).pathname.slice(-".ts".length);
  return import(new URL(path + extension, base).href);
}

/**
 * The Polars namespace.
 * @internal
 */
export type Polars = typeof import("../deps/polars.ts").default;

/** Polars is a large native library, so it is loaded only when it is needed. */
export async function loadPolars(): Promise<Polars> {
  try {
    return (await importOnDemand<{ default: Polars }>("../deps/polars", import.meta.url)).default;
  } catch (cause) {
    const [reason] = messageOf(cause).split("\n");
    throw new CisternError(
      `Cannot load Polars: ${reason}. Its native library needs deno's -A, ` +
        "and npm installs it only under Node 22 or later.",
      { cause },
    );
  }
}
