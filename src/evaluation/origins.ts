/** Where the forecasts of a backtest begin. */
import { spreadStarts } from "../models/mod.ts";
import { checkCount, CisternError, show } from "../support/mod.ts";

/** Forecasts of one length from several rows. */
export interface Origins {
  /** The row that each forecast begins with. */
  starts: readonly number[];
  steps: number;
  /** The rows that are read before each start. By default all are. */
  syncSteps?: number;
}

/** The rows that only spin a model up, when the caller does not say. */
export function defaultSpinUp(rows: number): number {
  return Math.min(300, Math.ceil(rows / 4));
}

/** The origins that a user's options ask for in `rows` rows. */
export function planOrigins(
  rows: number,
  options: { starts?: number | readonly number[]; steps?: number; syncSteps?: number },
): Origins {
  const { starts = 20, syncSteps } = options;
  const listed = typeof starts !== "number" && Array.from(starts ?? []);
  const lead = checkCount("syncSteps", syncSteps ?? defaultSpinUp(rows), 1);
  const { steps = Math.min(2000, Math.max(1, Math.ceil((rows - lead) / 2))) } = options;
  const last = rows - checkCount("steps", steps, 1);
  const first = syncSteps ?? (listed ? 1 : Math.max(1, Math.min(lead, last)));
  if (first > last) {
    throw new CisternError(
      `x needs at least syncSteps + steps = ${first + steps} rows, got ${rows}`,
    );
  }
  if (!listed) {
    return { starts: spreadStarts(first, last, checkCount("starts", starts, 1)), steps, syncSteps };
  }
  const fits = (row: number): boolean => Number.isInteger(row) && row >= first && row <= last;
  if (listed.length > 0 && listed.every(fits)) return { starts: listed, steps, syncSteps };
  throw new CisternError(
    `starts must be rows from ${first} to ${last}, to leave room for syncSteps and steps, ` +
      `got ${show(starts)}`,
  );
}

/** The share of the rows that is backtested, and the most that are. */
const SHARE = 0.4;
const MAX_ROWS = 4_000;
/** Short data is cheap to fit again, so it gets more and shorter blocks. */
const [MIN_BLOCKS, MAX_BLOCKS] = [3, 6];
const SHORT_ROWS = 600;
const MAX_HORIZON = 2_500;
/** The rows that all forecasts of one candidate may add up to, and the range of their number. */
const FORECAST_ROWS = 20_000;
const [MIN_STARTS, MAX_STARTS] = [18, 150];
/** Forecasts also start so many rows before the end, or none would follow a recent shock. */
export const LATEST_AGES: readonly number[] = [12, 8, 5, 3, 2, 1];

/** Rows that no model which forecasts from them has been fitted to. */
export interface Block {
  /** Its first row, and the end of the rows that are fitted. */
  from: number;
  /** The rows that its forecasts begin with. */
  starts: number[];
}

/** The backtest of one series. A forecast that outruns the data is scored as far as it goes. */
export interface BacktestPlan {
  blocks: Block[];
  /** The length of each forecast, which may be less than was asked for. */
  steps: number;
}

/** The plan for `rows` rows. The first block leaves two seasons before it, if that is possible. */
export function planBlocks(
  rows: number,
  steps: number,
  season: number,
  maxHeld = Infinity,
): BacktestPlan {
  const usual = Math.min(SHARE * rows, Math.max(MAX_ROWS, 3 * Math.min(steps, MAX_HORIZON)));
  const held = Math.ceil(Math.min(usual, maxHeld, Math.max(rows - 2 * season, 2 + rows / 7)));
  const horizon = Math.min(steps, MAX_HORIZON, Math.max(1, held - Math.ceil(held / 4)));
  const count = Math.min(held, rows < SHORT_ROWS ? MAX_BLOCKS : MIN_BLOCKS);
  const wanted = Math.max(
    MIN_STARTS,
    Math.min(MAX_STARTS, Math.floor(FORECAST_ROWS / horizon)),
  );
  // Where there is room, every forecast is scored whole.
  const last = held >= 5 * horizon ? rows - horizon : rows - 1;
  const starts = spreadStarts(rows - held, last, wanted);
  const blocks = Array.from(
    { length: count },
    (_, at) =>
      starts.slice(
        Math.floor(at * starts.length / count),
        Math.floor((at + 1) * starts.length / count),
      ),
  ).filter(({ length }) => length);
  const spread = blocks.pop()!;
  const latest = LATEST_AGES.map((age) => rows - age).filter((start) => start > spread[0]);
  blocks.push([...new Set([...spread, ...latest])].sort((a, b) => a - b));
  return { blocks: blocks.map((own) => ({ from: own[0], starts: own })), steps: horizon };
}

/** What decides where a panel's backtests start. */
export interface PanelPlan {
  steps: number;
  /** How many columns its series have in all. */
  tracks: number;
}

/** A small panel has several backtests of each series, up to about so many in all. */
const ENOUGH_BACKTESTS = 300;
const MAX_ORIGINS = 8;
/** A backtest leaves so many rows before it, if the series has more. */
const MIN_PANEL_ROWS = 4;

/**
 * How many rows are known at each backtest of a series, latest first. The latest withholds the
 * horizon, or half of a short series. Earlier ones withhold no more than a quarter of it.
 */
export function panelOrigins(rows: number, { steps, tracks }: PanelPlan): number[] {
  if (rows < 2) return [];
  const length = Math.min(MAX_ORIGINS, Math.ceil(ENOUGH_BACKTESTS / tracks));
  const latest = Math.max(rows - steps, Math.ceil(rows / 2), Math.min(MIN_PANEL_ROWS, rows - 1));
  return Array.from({ length }, (_, at) => latest - at * Math.ceil(steps / 2))
    .filter((cut) => cut === latest || cut >= 0.75 * rows);
}
