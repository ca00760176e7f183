import { CisternError, messageOf } from "./errors.ts";
import { importOnDemand } from "./on_demand.ts";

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
    throw new CisternError(
      `Cannot load Polars: ${
        messageOf(cause).split("\n")[0]
      }. Its native library needs deno's -A, ` +
        "and npm installs it only under Node 22 or later.",
      { cause },
    );
  }
}
