/** Indicator columns, named `COLUMN=WORD`, which stand for a column of words. */
import { joinColumns, warn } from "../support/mod.ts";
import { frameParts, isFrame } from "./frame.ts";
import { Series } from "./series.ts";
import { unknownWords } from "./table/choose.ts";

const stem = (name: string): string => name.replace(/(?<=.)=.+$/s, "");

/** Whether columns are shares of one whole in each row. Other names have "=" in them too. */
function areIndicators(series: Series, names: string[]): boolean {
  const { data, dims } = series.select(names);
  for (let at = 0, sum = 0; at < data.length; at++) {
    sum = (at % dims ? sum : 0) + data[at];
    if (data[at] < 0 || sum > 1 + 1e-9) return false;
  }
  return true;
}

/** The names of a series' columns, with its indicators as the one column that they stand for. */
export function sourceColumns(series: Series): string[] {
  return [...Map.groupBy(series.columns, stem)].flatMap(([name, own]) =>
    !own.includes(name) && areIndicators(series, own) ? name : own
  );
}

/** `series` with exactly the indicators in `wanted` for the column `name`, if it has that column. */
function withIndicators(series: Series, name: string, wanted: string[]): Series {
  const own = series.columns.filter((column) => stem(column) === name);
  const same = own.length === wanted.length && own.every((column) => wanted.includes(column));
  // Words that are all digits, or all absent, were read as one column of numbers.
  const plain = own.length === 1 && own[0] === name ? series.column(name) : undefined;
  if (same || own.length === 0 || !plain && !areIndicators(series, own)) return series;
  const unknown = own.filter((column) =>
    !plain && !wanted.includes(column) && series.column(column).some((value) => value > 0)
  );
  if (unknown.length) warn(unknownWords(name, unknown.map((each) => each.slice(name.length + 1))));
  const columns = series.columns.flatMap((column) =>
    column === own[0] ? wanted : own.includes(column) ? [] : column
  );
  const values = columns.map((column) =>
    series.columns.includes(column)
      ? series.column(column)
      : plain?.map((value) => Number(`${name}=${value}` === column)) ??
        new Float64Array(series.steps)
  );
  const data = joinColumns(values, series.steps);
  return Series.slicedAt({ data, columns, time: series.time }, series.firstRow);
}

/**
 * Data with the columns of words that `wanted` names. A frame keeps them, though it otherwise loses
 * its text. Where `wanted` lists indicators, the data gets just those, whichever words it holds.
 * Any other data is given back as it is.
 */
export function withWords<Data>(
  source: Data,
  wanted: unknown,
  name = "x",
  gaps?: "keep",
): Data | Series {
  if (!Array.isArray(wanted) || wanted.length === 0) return source;
  if (Array.isArray(source) && isFrame(source[0])) {
    return source.map((each) => withWords(each, wanted, name, gaps)) as Data;
  }
  if (!(source instanceof Series) && !isFrame(source)) return source;
  const names = wanted.filter((key): key is string => typeof key === "string");
  if (isFrame(source)) {
    const keys = names.filter((key) => [key, stem(key)].some((it) => source.columns.includes(it)));
    const { data, columns, time } = frameParts(source, name, keys, gaps);
    return new Series(data, columns, time);
  }
  if (names.every((key, at) => key === source.columns[at]) && names.length === source.dims) {
    return source;
  }
  return [...Map.groupBy(names.filter((key) => key.includes("=")), stem)].reduce<Series>(
    (series, [column, own]) =>
      names.includes(column) ? series : withIndicators(series, column, own),
    source,
  );
}
