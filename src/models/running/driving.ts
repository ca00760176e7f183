/** Open-loop calls: the model reads the rows that it is given. */
import { Arena } from "../../backends/mod.ts";
import { finiteSeries, Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { unstandardize } from "../../transforms/mod.ts";
import { loadRunner } from "../engine/load.ts";
import type { Rows, Runner } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import type { Settings } from "../options/settings.ts";
import type { Body, Memory } from "../structure/parts.ts";

/** What can be recorded after each row. */
export type Trace = "states" | "features" | "outputs";

/** Column names for a table that has `counts` columns of each reservoir side by side. */
export function sideBySideNames(prefix: string, counts: number[]): string[] {
  return counts.flatMap((count, reservoir) =>
    Array.from(
      { length: count },
      (_, at) => counts.length === 1 ? `${prefix}${at}` : `${prefix}${reservoir}.${at}`,
    )
  );
}

/** A table that takes one row of every reservoir's states or features at a time. */
export class Recorder {
  readonly table: Series;
  readonly #runner: Runner;
  readonly #features: boolean;
  #at = 0;

  constructor(runner: Runner, trace: "states" | "features", rows: number) {
    this.#runner = runner;
    this.#features = trace === "features";
    const counts = runner.reservoirs.map((reservoir) =>
      this.#features ? reservoir.featureCount : reservoir.state.length
    );
    const columns = sideBySideNames(this.#features ? "f" : "r", counts);
    this.table = new Series(allocateTable(`A table of ${trace}`, rows, columns.length), columns);
  }

  record(): void {
    for (const reservoir of this.#runner.reservoirs) {
      const values = this.#features
        ? reservoir.features().subarray(0, reservoir.featureCount)
        : reservoir.state;
      this.table.data.set(values, this.#at);
      this.#at += values.length;
    }
  }
}

/** A state that is not finite would spoil every later call, so it is never kept. */
function finiteMemory(runner: Runner): Memory {
  const memory = runner.save();
  for (const [index, state] of memory.states.entries()) {
    for (let node = 0; node < state.length; node++) {
      if (Number.isFinite(state[node])) continue;
      throw new CisternError(
        `The state of reservoir ${index} stopped being finite: ${state[node]}`,
      );
    }
  }
  return memory;
}

/** Feeds `rows` from the body's state, and records `trace` after each. */
export function drive(
  body: Body,
  settings: Settings,
  rows: Rows,
  trace: Trace | null,
): { memory: Memory; recorded: Series | null } {
  using arena = new Arena();
  const runner = loadRunner(arena, body, settings);
  if (trace === "outputs") {
    const width = body.outputColumns.length;
    const outputs = allocateTable("An output", rows.count, width);
    for (let row = 0; row < rows.count; row++) {
      runner.feed(rows, row);
      const output = runner.readOut();
      for (let column = 0; column < width; column++) outputs[row * width + column] = output[column];
    }
    const recorded = new Series(unstandardize(outputs, body.outputScaling), body.outputColumns);
    return { memory: finiteMemory(runner), recorded: finiteSeries(recorded, "The output") };
  }
  const recorder = trace && new Recorder(runner, trace, rows.count);
  for (let row = 0; row < rows.count; row++) {
    runner.feed(rows, row);
    recorder?.record();
  }
  return { memory: finiteMemory(runner), recorded: recorder?.table ?? null };
}
