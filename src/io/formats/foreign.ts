/** Running other people's parsers on files that may be damaged. */
import { CisternError, importOnDemand, messageOf } from "../../support/mod.ts";

interface Libraries {
  sheetjs: typeof import("../../deps/sheetjs.ts");
  netcdf: typeof import("../../deps/netcdf.ts");
}

const MIN_MS = 10_000;
/** Far slower than any of the parsers is on a sound file. */
const BYTES_PER_MS = 200;

/** Loads a format's library, which Deno downloads on first use. */
export async function loadLibrary<Name extends keyof Libraries>(
  name: Name,
): Promise<Libraries[Name]> {
  try {
    return await importOnDemand(`../../deps/${name}`, import.meta.url);
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) throw cause;
    throw new CisternError(`the library for its format did not load: ${messageOf(cause)}`, {
      cause,
    });
  }
}

/** The error of a file whose parser gave up. */
export class DamagedFile extends CisternError {
  /** The first line of what the parser said. */
  readonly reason: string;

  constructor(readonly format: string, cause: unknown) {
    const reason = messageOf(cause).trim().split("\n")[0].slice(0, 200);
    super(`its ${format} data is damaged or cut short (${reason}).`, { cause });
    this.reason = reason;
  }
}

/** What to throw for whatever a parser threw. */
export function damaged(format: string, cause: unknown): CisternError {
  return cause instanceof CisternError ? cause : new DamagedFile(format, cause);
}

/** Runs a parser on `bytes` of input. Damage can send one round in circles, so time is limited. */
export async function parsing<Result>(
  format: string,
  bytes: number,
  parse: () => Result,
): Promise<Result> {
  const { runInNewContext } = await import("node:vm");
  const timeout = Math.ceil(Math.min(2 ** 31 - 1, MIN_MS + bytes / BYTES_PER_MS));
  try {
    return runInNewContext("parse()", { parse }, { timeout });
  } catch (error) {
    const endless = (error as { code?: string })?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    throw damaged(
      format,
      endless ? `reading had not ended after ${Math.round(timeout / 1000)} s` : error,
    );
  }
}
