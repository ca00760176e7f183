/** The runs on one problem, and all that is worked out from them, each at most once. */
import { finiteRange } from "../../numerics/mod.ts";
import { levels, scaleType, settingText } from "../../plots/mod.ts";
import { optionNames, recordColumns, type RunColumns } from "../columns.ts";
import { importanceIn } from "../importance.ts";
import { optionValues } from "../option_values.ts";
import { bestFirst, type RankedSetting, rankSettings } from "../ranking.ts";
import type { RunRecord } from "../record.ts";

const MOST_AXES = 14;

/** One axis of the parallel coordinates, with each run's value on it. */
export interface Axis {
  name: string;
  scale: "linear" | "log" | "levels";
  /** The two ends, or every level. */
  domain: number[] | string[];
  values: (number | string | null)[];
}

export class Study {
  /** In the order in which they ended. */
  readonly records: RunRecord[];
  readonly runs: RunColumns;
  readonly #known = new Map<string, unknown>();

  constructor(records: RunRecord[]) {
    this.records = records.toSorted((a, b) => a.finishedAt - b.finishedAt);
    this.runs = recordColumns(this.records);
  }

  #once<Value>(key: unknown[], work: () => Value): Value {
    const text = JSON.stringify(key);
    if (!this.#known.has(text)) this.#known.set(text, work());
    return this.#known.get(text) as Value;
  }

  /** The best setting by `metric`, or by the runs' own if they lack it. */
  best(metric?: string): RankedSetting {
    return this.#once(["best", metric], () => rankSettings(this.runs, { metric })[0]);
  }

  /** The rows, best first. */
  ranked(metric?: string): number[] {
    return this.#once(["ranked", metric], () => bestFirst(this.runs, this.best(metric)));
  }

  /** The rows in the order of a column, with those that lack it last. */
  sorted(name: string, descending: boolean): number[] {
    return this.#once(["sorted", name, descending], () => {
      const axis = this.optionAxes.find((each) => each.name === name && each.scale !== "levels");
      const values = axis?.values ?? this.runs.values<number>(name);
      const { held = [], lacking = [] } = Object.groupBy(
        values.keys(),
        (row) => values[row] === null ? "lacking" : "held",
      );
      held.sort((a, b) => values[a]! < values[b]! ? -1 : Number(values[a]! > values[b]!));
      return [...descending ? held.reverse() : held, ...lacking];
    });
  }

  importance(metric?: string): [name: string, share: number][] {
    return this.#once(
      ["importance", metric],
      () => importanceIn(this.runs, this.best(metric)),
    );
  }

  /** An axis for each option that varies. */
  get optionAxes(): Axis[] {
    return this.#once(["axes"], () => {
      return optionNames(this.runs).map((name): Axis => {
        const { scale, values } = optionValues(this.runs, name);
        return scale === "levels"
          ? { name, scale, domain: levels(values), values: values.map(settingText) }
          : { name, scale, domain: finiteRange(values as number[]), values };
      }).filter(({ values }) => values.some((value) => value !== values[0])).slice(0, MOST_AXES);
    });
  }

  /** The axis of a score, if any run has it. */
  scoreAxis(name: string): Axis | undefined {
    return this.#once(["score", name], () => {
      const values = this.runs.values<number>(name) as number[];
      if (!values.some(Number.isFinite)) return undefined;
      return {
        name,
        scale: scaleType(name, undefined, values),
        domain: finiteRange(values),
        values,
      };
    });
  }
}
