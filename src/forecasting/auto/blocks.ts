/** Which rows are backtested, in which blocks, and from which starts. */
import { spreadStarts } from "../../models/mod.ts";

/** The share of the rows that is backtested, and the most that are. */
const SHARE = 0.4;
const MOST_ROWS = 4_000;
/** Short data is cheap to fit again, so it gets more and shorter blocks. */
const [FEWEST_BLOCKS, MOST_BLOCKS] = [3, 6];
const ROWS_FOR_FEWEST = 600;
const LONGEST_HORIZON = 2_500;
/** The rows that all forecasts of one candidate may add up to, and the range of their number. */
const FORECAST_ROWS = 20_000;
const [FEWEST_STARTS, MOST_STARTS] = [18, 150];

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
export function planBlocks(rows: number, steps: number, season: number): BacktestPlan {
  const usual = Math.min(SHARE * rows, Math.max(MOST_ROWS, 3 * Math.min(steps, LONGEST_HORIZON)));
  const held = Math.ceil(
    Math.max(Math.min(usual, rows - 2 * season), Math.min(usual, 2 + rows / 7)),
  );
  const horizon = Math.min(steps, LONGEST_HORIZON, Math.max(1, held - Math.ceil(held / 4)));
  const count = Math.min(held, rows < ROWS_FOR_FEWEST ? MOST_BLOCKS : FEWEST_BLOCKS);
  const wanted = Math.max(
    FEWEST_STARTS,
    Math.min(MOST_STARTS, Math.floor(FORECAST_ROWS / horizon)),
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
  return { blocks: blocks.map((own) => ({ from: own[0], starts: own })), steps: horizon };
}
