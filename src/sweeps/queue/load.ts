/** The queue's client is large, so its two ends load only when they are used. */
import { importOnDemand } from "../../support/mod.ts";

export function loadQueueServer(): Promise<typeof import("./serve.ts")> {
  return importOnDemand("./serve", import.meta.url);
}

export function loadDispatcher(): Promise<typeof import("./dispatch.ts")> {
  return importOnDemand("./dispatch", import.meta.url);
}
