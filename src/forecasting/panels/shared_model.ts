import { checkLevels, type Intervals, type SaveOptions, snapshots } from "../../models/mod.ts";
import { Series, type SeriesLike, type TimeIndex } from "../../series/mod.ts";
import {
  checkCount,
  checkKeys,
  CisternError,
  counted,
  type DisplayBundle,
  joinColumns,
  JUPYTER_DISPLAY,
  tableBundle,
} from "../../support/mod.ts";
import { entryOf, timesAhead } from "./entries.ts";
import { MEMBERS } from "./members.ts";
import { forecastTracks, type SharedParts } from "./tasks.ts";

/** Options of a shared model's `forecastFrom`. */
export interface SharedForecastOptions {
  /** The exogenous columns over the rows to forecast, if the model has any. */
  exogenous?: SeriesLike;
}

/** Options of a shared model's `intervalsFrom`. */
export interface SharedIntervalOptions extends SharedForecastOptions {
  /** In percent. Default: those that the model was trained with. */
  levels?: readonly number[];
}

/** A series' forecast and intervals, from what `forecastTracks` gave for its columns. */
export function assemble(
  results: Float64Array[],
  columns: readonly string[],
  time: TimeIndex | undefined,
  levels: readonly number[],
): { prediction: Series; intervals: Intervals } {
  const steps = results[0].length / (1 + 2 * levels.length);
  const part = (at: number): Series =>
    new Series(
      joinColumns(results.map((each) => each.subarray(at * steps, (at + 1) * steps)), steps),
      columns,
      time,
    );
  return {
    prediction: part(0),
    intervals: Object.fromEntries(
      levels.map((level, at) => [level, { lower: part(2 * at + 1), upper: part(2 * at + 2) }]),
    ),
  };
}

/**
 * What `forecastMany` learns across a panel: a reservoir, its readouts, the members' weights and the
 * size of the errors. It keeps nothing of any one series, and so forecasts any series of their kind.
 */
export class SharedModel {
  /** The class, as a snapshot names it. */
  readonly kind = "SharedModel";
  /** @internal */
  readonly parts: SharedParts;

  /** `forecastMany` and `load` make one. @internal */
  constructor(parts: SharedParts) {
    this.parts = parts;
  }

  /** The periods in rows that it looks for in a series. */
  get seasons(): number[] {
    return [...this.parts.design.seasons];
  }

  /** Each member's share of the forecast, by name. */
  get weights(): Record<string, number> {
    return Object.fromEntries(MEMBERS.map((name, at) => [name, this.parts.weights[at]]));
  }

  /** The `steps` rows that follow `history`. Each column is forecast by itself. */
  forecastFrom(history: SeriesLike, steps: number, options: SharedForecastOptions = {}): Series {
    checkKeys("forecastFrom", options, ["exogenous"], { future: "exogenous" });
    return this.#forecast(history, steps, options, []).prediction;
  }

  /** The intervals around that forecast. */
  intervalsFrom(
    history: SeriesLike,
    steps: number,
    options: SharedIntervalOptions = {},
  ): Intervals {
    checkKeys("intervalsFrom", options, ["exogenous", "levels"], { future: "exogenous" });
    const levels = checkLevels(options.levels ?? this.parts.calibration.levels);
    return this.#forecast(history, steps, options, levels).intervals;
  }

  #forecast(
    source: SeriesLike,
    steps: number,
    { exogenous }: SharedForecastOptions,
    levels: number[],
  ): ReturnType<typeof assemble> {
    const { parts } = this;
    checkCount("steps", steps, 1);
    if (exogenous !== undefined && parts.exogenous.length === 0) {
      throw new CisternError("exogenous was given, but the model has no exogenous columns");
    }
    try {
      const { history, tracks } = entryOf(source, parts.exogenous, exogenous, steps);
      return assemble(
        forecastTracks(tracks, { parts, steps, levels }),
        history.columns,
        timesAhead(history, steps),
        levels,
      );
    } catch (error) {
      throw error instanceof CisternError
        ? new CisternError(`Cannot forecast this history: ${error.message}`)
        : error;
    }
  }

  /** Writes a snapshot, atomically. `load` and `loadSharedModel` read it. */
  async save(path: string | URL, options: Pick<SaveOptions, "compression"> = {}): Promise<void> {
    await (await snapshots()).saveParts(this, path, options);
  }

  /** A snapshot as bytes. `fromBytes` and `loadSharedModel` read it. */
  async toBytes(options: Pick<SaveOptions, "compression"> = {}): Promise<Uint8Array> {
    return await (await snapshots()).partsToBytes(this, options);
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const { design: { program: { packed }, seasons }, readouts: [{ steps }] } = this.parts;
    return tableBundle({
      title: `Shared model of ${counted(packed.nodes, "node")}, for ${
        counted(steps, "step")
      } at once`,
      header: ["member", "weight"],
      rows: Object.entries(this.weights).map(([name, weight]) => [name, Number(weight.toFixed(2))]),
      note: `Seasons: ${seasons.join(", ") || "none"}.`,
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}
