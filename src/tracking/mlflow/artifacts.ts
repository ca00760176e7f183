/** A logged run's model and figures, as MLflow's artifacts. */
import { type CisternError, formatBytes, warn } from "../../support/mod.ts";
import { fileOf } from "../files.ts";
import type { LoggedRun } from "../record.ts";
import type { MlflowApi, RemoteRun } from "./api.ts";

/** What a server takes when it does not serve artifacts itself. */
const MOST_RELAYED_BYTES = 10 * 2 ** 20;

/** Each artifact's path, and its file in the run folder. */
function artifactsOf({ logged: { model, figures } }: LoggedRun): Map<string, string> {
  const artifacts = new Map(model ? [["model.safetensors", model]] : []);
  for (const { name, file } of figures) {
    const stem = name.replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-+|-+$/g, "");
    const path = `figures/${[...stem].slice(0, 50).join("") || "figure"}`;
    artifacts.set(
      artifacts.has(`${path}.svg`) ? `${path}-${artifacts.size}.svg` : `${path}.svg`,
      file,
    );
  }
  return artifacts;
}

/** Sends them through the tracking server, whatever store it names: nothing goes anywhere else. */
export async function sendArtifacts(
  api: MlflowApi,
  { run_id, artifact_uri = "" }: RemoteRun["info"],
  record: LoggedRun,
  folders: readonly string[],
): Promise<void> {
  const served = /^mlflow-artifacts:(?:\/\/[^/]*)?\/(.*)/.exec(artifact_uri)?.[1];
  for (const [path, file] of artifactsOf(record)) {
    const omit = (reason: string): void =>
      warn(`Run ${record.runId} is sent without ${path}: ${reason}`);
    const bytes = await fileOf(file, folders).catch((error: CisternError) => omit(error.message));
    if (!bytes) continue;
    if (served !== undefined) {
      const steps = `${served}/${path}`.split("/").map(encodeURIComponent);
      await api.upload("PUT", `api/2.0/mlflow-artifacts/artifacts/${steps.join("/")}`, bytes);
    } else if (bytes.length <= MOST_RELAYED_BYTES) {
      const query = new URLSearchParams({ run_uuid: run_id, path });
      await api.upload("POST", `ajax-api/2.0/mlflow/upload-artifact?${query}`, bytes);
    } else {
      omit(
        `it has ${formatBytes(bytes.length)}, which needs a server started with --serve-artifacts.`,
      );
    }
  }
}
