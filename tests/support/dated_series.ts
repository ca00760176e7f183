/** Made-up dated series with effects of the calendar, which are put in with `Date` alone. */
import { NVAR, Series } from "../../mod.ts";
import { noise, rows } from "./made_series.ts";

export const DAY = 86_400_000;

/** A series of `value(date, row)` at the given times. */
export function dated(times, value): Series {
  const data = Float64Array.from(times, (time, row) => value(new Date(time), row));
  return new Series(data, ["y"], { name: "date", dated: true, values: Float64Array.from(times) });
}

/** So many times from 1 January 2019 on, `days` apart. */
export const every = (days, count) =>
  rows(count, (row) => Date.UTC(2019, 0, 1) + Math.round(row * days * DAY));

export const months = (count) => rows(count, (row) => Date.UTC(2005, row));

export const isWeekend = (date) => date.getUTCDay() % 6 === 0;

/** A date as "12-25". */
export const monthDay = (date) => date.toISOString().slice(5, 10);

/** The daily sales of a shop with a strong week, after `effect(usual, date)`. */
export function shop(times, effect, seed = 1): Series {
  const draw = noise(seed), week = [0.6, 1, 0.95, 1, 1.1, 1.2, 1.5];
  return dated(times, (date) => effect(200 * week[date.getUTCDay()] * (1 + 0.05 * draw()), date));
}

export const closedOn = (...dates) => (usual, date) => dates.includes(monthDay(date)) ? 0 : usual;

/** Models with a calendar step on each kind of clock, in the form of the zoo's specimens. */
export async function calendarSpecimens() {
  const calendar = [{ day: 3, factor: 0.8 }, { day: -1, on: "weekdays", add: 7 }, {
    month: 4,
    day: 2,
    factor: 0,
  }];
  const clocks = {
    working_days: every(1, 120).filter((time) => !isWeekend(new Date(time))),
    quarter_hours: every(1 / 96, 96 * 30 + 30).slice(7),
    weeks: every(7, 90),
    months: months(90),
  };
  const specimens = [];
  for (const [name, times] of Object.entries(clocks)) {
    const x = shop(times, (usual) => usual);
    const model = new NVAR({ transform: [{ calendar }, "difference"], delays: 1, ridge: 1e3 });
    await model.train(x.slice(0, -40), { workers: 1 });
    // A device counts rows where the library would follow their dates, so these have none.
    const [first, rows] = [x.slice(0, 40), x.slice(-40)].map(({ data }) => new Series(data, ["y"]));
    specimens.push({ name, model, rows, first, canForecast: true });
  }
  return specimens;
}
