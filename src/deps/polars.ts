/** The Polars namespace. */
export type Polars = typeof import("npm:nodejs-polars@0.25.2").default;

/** Polars is a large native library, so it is loaded only when it is needed. */
export async function loadPolars(): Promise<Polars> {
  return (await import("npm:nodejs-polars@0.25.2")).default;
}
