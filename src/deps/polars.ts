import { CisternError, messageOf } from "../support/errors.ts";
import { importOnDemand } from "../support/on_demand.ts";

/**
 * The Polars namespace.
 * @internal
 */
export type Polars = typeof import("./polars_library.ts").default;

/** Polars is a large native library, so it is loaded only when it is needed. */
export async function loadPolars(): Promise<Polars> {
  try {
    return (await importOnDemand<{ default: Polars }>("./polars_library", import.meta.url)).default;
  } catch (cause) {
    throw new CisternError(
      `Cannot load Polars: ${
        messageOf(cause).split("\n")[0]
      }. Its native library needs deno's -A, ` +
        "and npm installs it only under Node 22 or later.",
      { cause },
    );
  }
}
