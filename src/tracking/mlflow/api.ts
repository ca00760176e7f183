/** Calls to an MLflow tracking server, with the settings that its own client takes from the environment. */
import { Buffer } from "node:buffer";
import { once } from "node:events";
import type { Agent, AgentOptions } from "node:https";
import { getBuiltinModule } from "node:process";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import {
  CisternError,
  messageOf,
  parseJson,
  parseServer,
  readEnv,
  warn,
  withoutSecrets,
} from "../../support/mod.ts";

const CERTIFICATES = "MLFLOW_TRACKING_SERVER_CERT_PATH";
const PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"];
const API = "api/2.0/mlflow/";
const TIMEOUT_MS = 60_000;
const MIN_BYTES_PER_MS = 100;
const RETRY_MS = [500, 2000, 8000];
const MAX_QUOTED = 300;

/** The variables of MLflow's own client that Cistern cannot honour, each with what to do. */
const NOT_HONOURED = {
  MLFLOW_TRACKING_CLIENT_CERT_PATH: "no client certificate is sent",
  MLFLOW_TRACKING_AWS_SIGV4: "requests are not signed",
  MLFLOW_TRACKING_AUTH: "use a user name and password, or a token",
};

/** What Cistern reads of a run on the server. */
export interface RemoteRun {
  info: {
    run_id: string;
    status: string;
    lifecycle_stage: string;
    end_time?: number;
    artifact_uri?: string;
  };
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

interface Answer {
  status: number;
  /** The name that the server gives itself. */
  server: string;
  text: string;
}

/** Whether one of MLflow's variables is set, and not to its spellings of false. */
const isSet = (variable: string): boolean => !/^(0|false)$/i.test(readEnv(variable) ?? "0");

function readPem(variable: string): string | undefined {
  const path = readEnv(variable);
  if (!path) return undefined;
  try {
    const pem = Deno.readTextFileSync(path);
    if (!pem.includes("-----BEGIN CERTIFICATE-----")) throw new Error("it has no PEM certificate");
    return pem;
  } catch (error) {
    throw new CisternError(`Cannot use ${path}, which ${variable} names: ${messageOf(error)}`);
  }
}

/** An agent with what the environment asks of TLS, if it asks anything. */
function tlsAgent(): Agent | undefined {
  const [ca, isInsecure] = [readPem(CERTIFICATES), isSet("MLFLOW_TRACKING_INSECURE_TLS")];
  if (ca && isInsecure) {
    throw new CisternError(`Set ${CERTIFICATES} or MLFLOW_TRACKING_INSECURE_TLS, not both`);
  }
  if (!ca && !isInsecure) return undefined;
  const proxyEnv = Object.fromEntries(PROXY_VARIABLES.map((name) => [name, readEnv(name)]));
  const options = { ca, rejectUnauthorized: !isInsecure, proxyEnv, keepAlive: true };
  return new (getBuiltinModule("node:https").Agent)(options as AgentOptions);
}

function headerValue(variable: string): string | undefined {
  const value = readEnv(variable)?.trim();
  if (!value || !/[^!-~]/.test(value)) return value;
  throw new CisternError(`${variable} must hold only visible ASCII characters`);
}

/** A failure that may pass. The request may or may not have been carried out. */
class Transient extends CisternError {}

/** The server will not take what one request holds, though it may well take others. */
export class Refusal extends CisternError {}

/** The server's own words, without any markup, and what they are likely to mean. */
function explain({ status, server, text }: Answer): string {
  const words = text.replace(/<[^<>]*>/g, " ").replace(/\s+/g, " ").trim().slice(0, MAX_QUOTED);
  const advice = /host header/i.test(words)
    ? "add this host name to the server's --allowed-hosts"
    : /AirTunes/.test(server)
    ? "this port is AirPlay's; start MLflow on another"
    : status === 401 || (status === 403 && !words)
    ? "check the user name and password"
    : status !== 403 && "is this the address of an MLflow tracking server?";
  return [words, advice].filter(Boolean).join("; ");
}

/** One server. No redirect is followed: runs and credentials go to it, and to no other. */
export class MlflowApi {
  /** The server, without credentials. */
  readonly address: string;
  /** Stops the calls. */
  signal?: AbortSignal;
  readonly #headers: Record<string, string>;
  readonly #secrets: (string | undefined)[];
  /** Set if the environment asks for TLS that `fetch` lacks: no checks, or a self-signed certificate. */
  readonly #agent?: Agent;
  #hasAnswered = false;

  /** Reads the URL and MLflow's environment variables. Nothing is sent yet. */
  constructor(url: string) {
    const server = parseServer("The MLflow server", url, ["http:", "https:"]);
    const username = server.username || readEnv("MLFLOW_TRACKING_USERNAME") || "";
    const password = server.password || readEnv("MLFLOW_TRACKING_PASSWORD") || "";
    const basic = username || password
      ? Buffer.from(`${username}:${password}`).toString("base64")
      : undefined;
    const [token, workspace] = ["MLFLOW_TRACKING_TOKEN", "MLFLOW_WORKSPACE"].map(headerValue);
    const headers: Record<string, string> = this.#headers = {};
    if (basic || token) headers.authorization = basic ? `Basic ${basic}` : `Bearer ${token}`;
    if (workspace) headers["x-mlflow-workspace"] = workspace;
    for (const [variable, advice] of Object.entries(NOT_HONOURED)) {
      if (isSet(variable)) warn(`${variable} is not honoured: ${advice}.`);
    }
    this.address = server.address.href.replace(/\/+$/, "");
    this.#secrets = [basic, password, token];
    if (server.address.protocol === "https:") this.#agent = tlsAgent();
  }

  /** A call that can be repeated without harm. An error with the code `tolerated` is a reply. */
  call(path: string, body?: object, tolerated?: string): Promise<Reply> {
    return this.#retrying(() => this.#request(path, body, tolerated));
  }

  /** Sends a file to `path`, which starts at the server's root. */
  async upload(method: string, path: string, bytes: Uint8Array): Promise<void> {
    await this.#retrying(() => this.#send(method, path, bytes));
  }

  /** Creates something once, and gives its id. After a lost reply, `find` looks for it first. */
  create(path: string, body: object, find: () => Promise<string | undefined>): Promise<string> {
    return this.#retrying(async (isRetry) => {
      const found = isRetry && await find();
      if (found) return found;
      const reply = await this.#request(path, body);
      return reply.run?.info.run_id ?? reply.experiment_id;
    });
  }

  async #retrying<Result>(attempt: (isRetry: boolean) => Promise<Result>): Promise<Result> {
    for (let tries = 0;; tries++) {
      try {
        return await attempt(tries > 0);
      } catch (error) {
        if (!(error instanceof Transient)) throw error;
        if (tries === RETRY_MS.length) throw new CisternError(error.message);
      }
      await sleep(RETRY_MS[tries], undefined, { signal: this.signal });
    }
  }

  #request(path: string, body?: object, tolerated?: string): Promise<Reply> {
    return this.#send(body ? "POST" : "GET", API + path, body && JSON.stringify(body), tolerated);
  }

  async #exchange(method: string, path: string, body?: string | Uint8Array): Promise<Answer> {
    const type = body instanceof Uint8Array ? "application/octet-stream" : "application/json";
    const patience = TIMEOUT_MS + Math.ceil((body?.length ?? 0) / MIN_BYTES_PER_MS);
    const signals = [AbortSignal.timeout(patience), ...this.signal ? [this.signal] : []];
    const [url, headers] = [`${this.address}/${path}`, { ...this.#headers, "content-type": type }];
    const call = { method, headers, signal: AbortSignal.any(signals) };
    if (this.#agent) {
      const request = getBuiltinModule("node:https").request(url, { ...call, agent: this.#agent });
      const [response] = await once(request.on("error", () => {}).end(body), "response");
      const { statusCode: status, headers: { server = "" } } = response;
      return { status, server, text: await text(response) };
    }
    // `fetch` silently repeats a request, even a POST, whose pooled connection drops.
    using client = path.endsWith("/create") ? Deno.createHttpClient({}) : undefined;
    const sent = { ...call, body: body as BodyInit, client };
    const response = await fetch(url, { ...sent, redirect: "manual" });
    const server = response.headers.get("server") ?? "";
    return { status: response.status, server, text: await response.text() };
  }

  async #send(
    method: string,
    path: string,
    body?: string | Uint8Array,
    tolerated?: string,
  ): Promise<Reply> {
    const [address, secrets] = [this.address, this.#secrets];
    const failure = (Kind: typeof CisternError, reason: string): CisternError =>
      new Kind(`Cannot send runs to MLflow at ${address}: ${withoutSecrets(reason, secrets)}`);
    const answer = await this.#exchange(method, path, body).catch((error) => {
      this.signal?.throwIfAborted();
      const reason = messageOf((error as Error).cause ?? error);
      const advice = /certificate/i.test(reason) ? `. ${CERTIFICATES} names one to trust.` : "";
      // A server that has never answered is a wrong address, which waiting does not mend.
      throw failure(this.#hasAnswered ? Transient : CisternError, reason + advice);
    });
    this.#hasAnswered = true;
    const { status, text } = answer;
    const reply = parseJson(body instanceof Uint8Array && !text ? "{}" : text) as Reply | undefined;
    if (reply && (status < 300 || (tolerated && reply.error_code === tolerated))) return reply;
    // Secrets go before the text is cut, which could leave a part of one.
    const words = reply?.message ?? explain({ ...answer, text: withoutSecrets(text, secrets) });
    const mayPass = status === 429 || (status >= 500 && reply?.error_code !== "FEATURE_DISABLED");
    const Kind = mayPass ? Transient : status === 400 || status === 413 ? Refusal : CisternError;
    throw failure(Kind, `HTTP ${status} from ${path.replace(API, "").split("?")[0]}: ${words}`);
  }

  [Symbol.dispose](): void {
    this.#agent?.destroy();
  }
}
