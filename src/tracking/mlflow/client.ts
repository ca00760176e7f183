/** Sends runs to an MLflow tracking server. */
import {
  CisternError,
  counted,
  fileStem,
  formatBytes,
  type OnProgress,
  show,
  warn,
} from "../../support/mod.ts";
import { fileOf } from "../files.ts";
import type { LoggedRun, RunRecord } from "../record.ts";
import { MlflowApi, Refusal, type RemoteRun } from "./api.ts";
import {
  hasNewWords,
  logBatches,
  MLFLOW_STATUS,
  RUN_ID_TAG,
  staleTags,
  truncate,
} from "./batches.ts";

const MAX_NAME_BYTES = 500;

async function findExperiment(api: MlflowApi, name: string): Promise<string | undefined> {
  const path = `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`;
  const { experiment } = await api.call(path, undefined, "RESOURCE_DOES_NOT_EXIST");
  if (experiment?.lifecycle_stage !== "deleted") return experiment?.experiment_id;
  throw new Refusal(
    `The MLflow experiment ${show(name)} has been deleted. Restore it, or rename the sweep.`,
  );
}

/** The id of a sweep's experiment, which is made if need be. MLflow takes no blank name. */
async function experimentNamed(api: MlflowApi, sweep: string): Promise<string> {
  const name = truncate(/[^\s\p{Cc}]/u.test(sweep) ? sweep : "unnamed", MAX_NAME_BYTES);
  const find = (): Promise<string | undefined> => findExperiment(api, name);
  return await find() ?? await api.create("experiments/create", { name }, find);
}

type KnownRun = RemoteRun["info"] & { tags: Map<string, string> };

/** An experiment's runs, or those that pass MLflow's `filter`, by Cistern's ids. */
async function knownRuns(
  api: MlflowApi,
  experiment: string,
  filter?: string,
): Promise<Map<string, KnownRun>> {
  const known = new Map<string, KnownRun>();
  const search = { experiment_ids: [experiment], filter, run_view_type: "ALL", max_results: 1000 };
  let token: string | undefined;
  do {
    const page = await api.call("runs/search", { ...search, page_token: token });
    for (const { info, data } of page.runs ?? []) {
      const tags = new Map(data?.tags?.map(({ key, value }) => [key, value]));
      if (tags.has(RUN_ID_TAG)) known.set(tags.get(RUN_ID_TAG)!, { ...info, tags });
    }
    token = page.next_page_token;
  } while (token);
  return known;
}

function createRun(api: MlflowApi, experiment: string, record: RunRecord): Promise<string> {
  const { runId, finishedAt, seconds } = record;
  // A logged metric may be called `seconds`, and hold any number.
  const duration = Math.min(finishedAt, Math.max(0, 1000 * (seconds ?? 0)));
  const filter = `tags.\`${RUN_ID_TAG}\` = '${runId}'`;
  return api.create("runs/create", {
    experiment_id: experiment,
    run_name: runId,
    start_time: Math.round(finishedAt - duration),
    tags: [{ key: RUN_ID_TAG, value: runId }],
  }, async () => (await knownRuns(api, experiment, filter)).get(runId)?.run_id);
}

async function fillRun(
  api: MlflowApi,
  id: string,
  record: RunRecord,
  folders: readonly string[],
): Promise<void> {
  const log = async (asciiOnly: boolean): Promise<void> => {
    for (const batch of logBatches(record, asciiOnly)) {
      await api.call("runs/log-batch", { run_id: id, ...batch });
    }
  };
  await log(false).catch((error) => error instanceof Refusal ? log(true) : Promise.reject(error));
  if (record.logged?.model || record.logged?.figures.length) {
    const { run } = await api.call(`runs/get?run_id=${encodeURIComponent(id)}`);
    await sendArtifacts(api, run.info, record, folders);
  }
  const status = MLFLOW_STATUS[record.status];
  await api.call("runs/update", { run_id: id, status, end_time: record.finishedAt });
}

/** The status and the end are set last, so a run that has them is whole. A deleted run stays so. */
function isDue(record: RunRecord, remote?: KnownRun): boolean {
  if (remote?.lifecycle_stage === "deleted") return false;
  const hasGrown = record.goals !== undefined && Number(remote?.end_time) < record.finishedAt;
  return hasGrown || remote?.status !== MLFLOW_STATUS[record.status] ||
    hasNewWords(record, remote.tags);
}

/** What a sending takes beside the runs. */
interface Sending {
  /** The run folders that hold their files. */
  folders?: readonly string[];
  onProgress?: OnProgress;
  signal?: AbortSignal;
}

/** One tracking server. Each sweep or experiment is an experiment there. */
export class Mlflow {
  /** The server, without credentials. */
  readonly address: string;
  readonly #api: MlflowApi;

  constructor(url: string) {
    this.#api = new MlflowApi(url);
    this.address = this.#api.address;
  }

  /**
   * Sends the runs that the server lacks, finishes any half-sent, and returns their number. If the
   * server refuses some, it sends all the others and then throws.
   */
  async send(
    records: RunRecord[],
    { folders = [], onProgress, signal }: Sending = {},
  ): Promise<number> {
    using api = Object.assign(this.#api, { signal });
    const refused: { runId: string; reason: string }[] = [];
    const setAside = (runs: RunRecord[]) => (error: unknown): undefined => {
      if (!(error instanceof Refusal)) throw error;
      for (const { runId } of runs) refused.push({ runId, reason: error.message });
    };
    let [sent, done] = [0, 0];
    for (const [sweep, runs] of Map.groupBy(records, ({ sweep }) => sweep)) {
      const experiment = await experimentNamed(api, sweep).catch(setAside(runs));
      if (experiment === undefined) continue;
      const known = await knownRuns(api, experiment);
      for (const record of runs) {
        const remote = known.get(record.runId);
        const sendRun = async (): Promise<void> => {
          const id = remote?.run_id ?? await createRun(api, experiment, record);
          for (const key of remote && record.annotations ? staleTags(record, remote.tags) : []) {
            await api.call("runs/delete-tag", { run_id: id, key }, "RESOURCE_DOES_NOT_EXIST");
          }
          await fillRun(api, id, record, folders);
          sent++;
        };
        if (isDue(record, remote)) await sendRun().catch(setAside([record]));
        onProgress?.({ label: "MLflow", done: ++done, total: records.length });
      }
    }
    if (refused.length === 0) return sent;
    throw new CisternError(
      `Sent ${counted(sent, "run")}, but MLflow refused ${refused.length}, first run ` +
        `${refused[0].runId}. ${refused[0].reason}`,
    );
  }
}

/** What a server takes when it does not serve artifacts itself. */
const MAX_RELAYED_BYTES = 10 * 2 ** 20;

/** Each artifact's path, and its file in the run folder. */
function artifactsOf({ logged: { model, figures } }: LoggedRun): Map<string, string> {
  const artifacts = new Map(model ? [["model.safetensors", model]] : []);
  for (const { name, file } of figures) {
    const path = `figures/${fileStem(name, 50) || "figure"}`;
    const suffix = artifacts.has(`${path}.svg`) ? `-${artifacts.size}` : "";
    artifacts.set(`${path}${suffix}.svg`, file);
  }
  return artifacts;
}

/** Sends them through the tracking server, whatever store it names: nothing goes anywhere else. */
async function sendArtifacts(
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
    } else if (bytes.length <= MAX_RELAYED_BYTES) {
      const query = new URLSearchParams({ run_uuid: run_id, path });
      await api.upload("POST", `ajax-api/2.0/mlflow/upload-artifact?${query}`, bytes);
    } else {
      omit(
        `it has ${formatBytes(bytes.length)}, which needs a server started with --serve-artifacts.`,
      );
    }
  }
}
