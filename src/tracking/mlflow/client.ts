/** Sends runs to an MLflow tracking server through its REST API. */
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import {
  CisternError,
  messageOf,
  type OnProgress,
  parseServer,
  readEnv,
  show,
  withoutSecrets,
} from "../../support/mod.ts";
import type { RunRecord } from "../record.ts";
import { logBatches, MLFLOW_STATUS, RUN_ID_TAG, truncate } from "./batches.ts";

const TIMEOUT_MS = 60_000;
const RETRY_MS = [500, 2000, 8000];
const MOST_NAME_BYTES = 500;

/** What Cistern reads of a run on the server. */
interface RemoteRun {
  info: { run_id: string; status: string; lifecycle_stage: string };
  data?: { tags?: { key: string; value: string }[] };
}

/** A reply of the server; each call has some of these fields. */
interface Reply {
  error_code?: string;
  message?: string;
  experiment_id: string;
  experiment: { experiment_id: string; lifecycle_stage: string };
  run: RemoteRun;
  runs?: RemoteRun[];
  next_page_token?: string;
}

/** One tracking server. Each sweep is an experiment there. */
export class Mlflow {
  /** The server, without credentials. */
  readonly address: string;
  readonly #headers = new Headers({ "content-type": "application/json" });
  readonly #secrets: (string | undefined)[];

  constructor(url: string) {
    const server = parseServer("The MLflow server", url, ["http:", "https:"]);
    this.address = server.address.href.replace(/\/+$/, "");
    const username = server.username || readEnv("MLFLOW_TRACKING_USERNAME") || "";
    const password = server.password || readEnv("MLFLOW_TRACKING_PASSWORD") || "";
    const basic = username || password
      ? Buffer.from(`${username}:${password}`).toString("base64")
      : undefined;
    const token = readEnv("MLFLOW_TRACKING_TOKEN")?.trim();
    if (token && /[^!-~]/.test(token)) {
      throw new CisternError("MLFLOW_TRACKING_TOKEN must hold only visible ASCII characters");
    }
    if (basic || token) {
      this.#headers.set("authorization", basic ? `Basic ${basic}` : `Bearer ${token}`);
    }
    this.#secrets = [basic, password, token];
  }

  /** Sends the runs that the server lacks, finishes any half-sent, and returns their number. */
  async send(records: RunRecord[], onProgress?: OnProgress): Promise<number> {
    let [sent, done] = [0, 0];
    for (const [name, runs] of Map.groupBy(records, ({ sweep }) => sweep)) {
      const experiment = await this.#experiment(truncate(name, MOST_NAME_BYTES));
      const known = await this.#knownRuns(experiment);
      for (const record of runs) {
        const remote = known.get(record.runId);
        // The status is set last, so a run that has it is whole. A deleted run stays deleted.
        if (
          remote?.status !== MLFLOW_STATUS[record.status] && remote?.lifecycle_stage !== "deleted"
        ) {
          await this.#sendRun(experiment, record, remote?.run_id);
          sent++;
        }
        onProgress?.({ label: "MLflow", done: ++done, total: records.length });
      }
    }
    return sent;
  }

  async #experiment(name: string): Promise<string> {
    const path = `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`;
    const { experiment } = await this.#call(path, undefined, "RESOURCE_DOES_NOT_EXIST");
    if (!experiment) return (await this.#call("experiments/create", { name })).experiment_id;
    if (experiment.lifecycle_stage !== "deleted") return experiment.experiment_id;
    throw new CisternError(
      `The MLflow experiment ${show(name)} has been deleted. Restore it, or rename the sweep.`,
    );
  }

  async #knownRuns(experiment: string): Promise<Map<string, RemoteRun["info"]>> {
    const known = new Map<string, RemoteRun["info"]>();
    const search = { experiment_ids: [experiment], run_view_type: "ALL", max_results: 1000 };
    let token: string | undefined;
    do {
      const page = await this.#call("runs/search", { ...search, page_token: token });
      for (const { info, data } of page.runs ?? []) {
        const id = data?.tags?.find(({ key }) => key === RUN_ID_TAG)?.value;
        if (id) known.set(id, info);
      }
      token = page.next_page_token;
    } while (token);
    return known;
  }

  async #sendRun(experiment: string, record: RunRecord, remoteId?: string): Promise<void> {
    const id = remoteId ?? (await this.#call("runs/create", {
      experiment_id: experiment,
      run_name: record.runId,
      start_time: Math.round(record.finishedAt - 1000 * (record.seconds ?? 0)),
      tags: [{ key: RUN_ID_TAG, value: record.runId }],
    })).run.info.run_id;
    for (const batch of logBatches(record)) {
      await this.#call("runs/log-batch", { run_id: id, ...batch });
    }
    const status = MLFLOW_STATUS[record.status];
    await this.#call("runs/update", { run_id: id, status, end_time: record.finishedAt });
  }

  async #call(path: string, body?: object, tolerated?: string): Promise<Reply> {
    let response = await this.#fetch(path, body);
    for (const delay of RETRY_MS) {
      // A creation that failed midway may have happened, and repeating it could make a twin.
      const again = response.status === 429 || (response.status >= 500 && !path.endsWith("create"));
      if (!again) break;
      await response.body?.cancel();
      await sleep(delay);
      response = await this.#fetch(path, body);
    }
    const reply: Reply | null = await response.json().catch(() => null);
    if (reply && (response.ok || (tolerated && reply.error_code === tolerated))) return reply;
    const advice = response.status === 401 || response.status === 403
      ? "check the user name and password"
      : "is this the address of an MLflow tracking server?";
    throw this.#error(
      `HTTP ${response.status} from ${path.split("?")[0]}: ${reply?.message ?? advice}`,
    );
  }

  async #fetch(path: string, body?: object): Promise<Response> {
    try {
      return await fetch(`${this.address}/api/2.0/mlflow/${path}`, {
        method: body ? "POST" : "GET",
        body: body && JSON.stringify(body),
        headers: this.#headers,
        // Runs and credentials go to the server that was named, and to no other.
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
    } catch (error) {
      throw this.#error(messageOf((error as Error).cause ?? error));
    }
  }

  #error(reason: string): CisternError {
    return new CisternError(
      `Cannot send runs to MLflow at ${this.address}: ${withoutSecrets(reason, this.#secrets)}`,
    );
  }
}
