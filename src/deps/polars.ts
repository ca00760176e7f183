import { CisternError, messageOf } from "../support/errors.ts";

/** The Polars namespace. */
export type Polars = typeof import("npm:nodejs-polars@0.25.2").default;

/** Polars is a large native library, so it is loaded only when it is needed. */
export async function loadPolars(): Promise<Polars> {
  try {
    return (await import("npm:nodejs-polars@0.25.2")).default;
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
