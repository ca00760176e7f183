/** The seasons of a panel. One that a series does not have does it no harm, as its indices shrink to 0. */
import { mean } from "../../numerics/mod.ts";
import { calendarSeasons, type Series } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { findSeasons } from "../seasons.ts";
import { memoryOf, Profile } from "./profile.ts";
import { LEAST_CYCLES } from "./seasonal_profile.ts";

/** So many series are asked, and a season needs this share of them. */
const VOTERS = 48;
const QUORUM = 0.2;
const MOST_SEASONS = 3;
const DAYS = 7;
/** Short series may each be too short to prove a season, and yet show one of these together. */
const FAMILIAR = [4, 7, 12, 24];

const rising = (seasons: number[]): number[] => [...new Set(seasons)].sort((a, b) => a - b);

/** Returns the seasons in order, without the 1 that stands for none. */
export function checkSeasons(seasons: unknown): number[] {
  const isPeriod = (each: unknown): boolean =>
    each === 1 || (typeof each === "number" && each >= 2 && each <= 1e6);
  if (Array.isArray(seasons) && seasons.every(isPeriod)) {
    return rising(seasons).filter((each) => each > 1);
  }
  throw new CisternError(
    `seasons must be a list of periods of at least 2 rows, such as [12], got ${show(seasons)}`,
  );
}

/** The periods that enough of `voters` name, commonest first. */
function elected(voters: Series[], ballot: (series: Series) => number[]): number[] {
  return [...Map.groupBy(voters.flatMap(ballot), (period) => period)]
    .filter(([, votes]) => votes.length >= QUORUM * voters.length)
    .sort((a, b) => b[1].length - a[1].length).map(([period]) => period);
}

/** The voters that hold so many cycles of `period`, if they make a quorum. */
function covering(voters: Series[], period: number, cycles: number): Series[] {
  const long = voters.filter(({ steps }) => steps >= cycles * period);
  return long.length >= QUORUM * voters.length ? long : [];
}

/** Whether, on average, `period` is stronger in what the `known` seasons leave than chance makes it. */
function stands(voters: Series[], period: number, known: number[]): boolean {
  const seasons = [...known, period];
  const strengths = covering(voters, period, 3).map((series) => {
    const { cycles } = new Profile(series.column(0).subarray(-memoryOf(seasons)), seasons);
    return cycles.find((cycle) => cycle.period === period)?.strength ?? 0;
  });
  return mean(strengths) > 0.15 + 0.5 / Math.sqrt(strengths.length);
}

function foundSeasons(voters: Series[]): number[] {
  const timed = elected(voters, ({ time }) => time ? calendarSeasons(time) : [])
    .filter((period) => covering(voters, period, LEAST_CYCLES).length > 0);
  const named = timed.length > 0 ? timed : elected(voters, findSeasons);
  if (named.length > 0) return rising(named.slice(0, MOST_SEASONS));
  return FAMILIAR.reduce<number[]>(
    (known, period) => stands(voters, period, known) ? [period] : known,
    [],
  );
}

/**
 * The `given` seasons, or else those of the times, or else those of the values. A lone season gains
 * its sevenfold if the values show that, since hourly series have a week as well as a day.
 */
export function panelSeasons(all: Series[], given?: number[]): number[] {
  const stride = Math.ceil(all.length / VOTERS);
  const voters = all.filter((_, at) => at % stride === 0);
  const seasons = given ?? foundSeasons(voters);
  const week = DAYS * seasons[0];
  return seasons.length === 1 && stands(voters, week, seasons) ? [...seasons, week] : seasons;
}
