/** HTTP for MLflow, with the TLS settings that its own client takes from the environment. */
import type { AgentOptions } from "node:https";
import { getBuiltinModule } from "node:process";
import { text } from "node:stream/consumers";
import { CisternError, messageOf, readEnv } from "../../support/mod.ts";

export const CERTIFICATES = "MLFLOW_TRACKING_SERVER_CERT_PATH";
const PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"];

export interface Call {
  method: string;
  url: string;
  headers: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
  signal: AbortSignal;
  /** It must not be sent a second time behind the caller's back. */
  once: boolean;
}

export interface Answer {
  status: number;
  /** The name that the server gives itself. */
  server: string;
  text: string;
}

/** Follows no redirect: runs and credentials go to the server that was named, and to no other. */
export interface Transport extends Disposable {
  send(call: Call): Promise<Answer>;
}

/** Whether one of MLflow's variables is set, and not to its spellings of false. */
export const isSet = (variable: string): boolean => !/^(0|false)$/i.test(readEnv(variable) ?? "0");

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

/** What the environment asks of TLS, if anything. */
export function tlsSettings(): AgentOptions | undefined {
  const [ca, isInsecure] = [readPem(CERTIFICATES), isSet("MLFLOW_TRACKING_INSECURE_TLS")];
  if (ca && isInsecure) {
    throw new CisternError(`Set ${CERTIFICATES} or MLFLOW_TRACKING_INSECURE_TLS, not both`);
  }
  return ca || isInsecure ? { ca, rejectUnauthorized: !isInsecure } : undefined;
}

function fetchTransport(): Transport {
  // `fetch` silently repeats a request, even a POST, whose pooled connection drops.
  const unpooled = Deno.createHttpClient({ poolMaxIdlePerHost: 0 });
  return {
    async send({ url, once, ...call }) {
      const response = await fetch(url, {
        ...call,
        client: once ? unpooled : undefined,
        redirect: "manual",
      });
      const { status, headers } = response;
      return { status, server: headers.get("server") ?? "", text: await response.text() };
    },
    [Symbol.dispose]: () => unpooled.close(),
  };
}

/** `fetch` can neither skip its checks nor trust the usual kind of self-signed certificate. */
function tlsTransport(settings: AgentOptions): Transport {
  const { Agent, request } = getBuiltinModule("node:https");
  const proxyEnv = Object.fromEntries(PROXY_VARIABLES.map((name) => [name, readEnv(name)]));
  const agent = new Agent({ ...settings, proxyEnv, keepAlive: true } as AgentOptions);
  return {
    send: ({ url, method, headers, body, signal }) =>
      new Promise((resolve, reject) => {
        request(url, { method, headers, agent, signal }, (response) => {
          const head = { status: response.statusCode!, server: String(response.headers.server) };
          text(response).then((text) => resolve({ ...head, text }), reject);
        }).on("error", reject).end(body);
      }),
    [Symbol.dispose]: () => agent.destroy(),
  };
}

export function openTransport(tls?: AgentOptions): Transport {
  return tls ? tlsTransport(tls) : fetchTransport();
}
