import { checkCount, checkKeys, CisternError, importOnDemand, show } from "../../support/mod.ts";
import type { Replayer } from "../record.ts";

/** Options of {@link serveRuns}. */
export interface DashboardOptions {
  /** Default: 6464, or any that is free. */
  port?: number;
}

/** A dashboard that is being served. */
export interface Dashboard extends AsyncDisposable {
  /** The address to open. */
  url: string;
  /** Stops serving. */
  close(): Promise<void>;
}

/** `serveRuns`, given the means to train a run again. The server loads only now. */
export async function serveDashboard(
  folders: string | readonly string[],
  options: DashboardOptions,
  replay: Replayer,
): Promise<Dashboard> {
  checkKeys("serveRuns", options, ["port"]);
  const [paths, { port }] = [[folders].flat(), options];
  if (!paths.every((path) => typeof path === "string")) {
    throw new CisternError(`serveRuns takes the paths of folders, got ${show(folders)}`);
  }
  if (port !== undefined && checkCount("port", port) > 65_535) {
    throw new CisternError(`port must be at most 65535, got ${port}`);
  }
  const { startServer } = await importOnDemand<typeof import("./server.ts")>(
    "./server",
    import.meta.url,
  );
  return await startServer(paths, replay, port);
}
