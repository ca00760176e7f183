import assert from "node:assert/strict";
import { forecastMany, Series } from "../../../../mod.ts";
import { withWarnings } from "./support.ts";

const DAY = 86_400_000;
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
const promo = (day) => Number(day * day % 11 < 2);
const sales = (day) => 50 + 30 * promo(day) + Math.sin(day * day);
const dates = (days) => ({
  name: "date",
  dated: true,
  values: Float64Array.from(days, (day) => Date.UTC(2024, 0, 1) + day * DAY),
});
const shop = (days, time = dates) =>
  new Series(Float64Array.from(days.flatMap((day) => [sales(day), promo(day)])), [
    "y",
    "promo",
  ], time(days));
const plan = (days, time = dates) => shop(days, time).select(["promo"]);

async function forecast(panel, future) {
  const options = { steps: 7, seasons: [], seed: 1, nodes: 5, exogenous: ["promo"], future };
  return (await withWarnings(() => forecastMany(panel, options)))[0];
}

function assertFollows({ data }, firstDay) {
  data.forEach((value, step) => assert.ok(Math.abs(value - sales(firstDay + step)) < 4, `${data}`));
}

Deno.test("a series whose dates the future rows do not cover fails by name", async () => {
  const [whole, ahead] = [shop(range(0, 100)), range(100, 114)];
  const { predictions, failures } = await forecast(
    { whole, early: shop(range(0, 97)), holed: whole, twice: whole, counted: whole },
    {
      whole: plan(ahead),
      early: plan(ahead),
      holed: plan(ahead.toSpliced(2, 1)),
      twice: plan([100, ...ahead]),
      counted: plan(
        ahead,
        (days) => ({ name: "t", dated: false, values: Float64Array.from(days) }),
      ),
    },
  );
  assert.deepEqual(Object.keys(predictions), ["whole"]);
  assertFollows(predictions.whole, 100);
  assert.deepEqual(Object.fromEntries(failures.map(({ id, reason }) => [id, reason])), {
    counted: "its times are dates, but those of its future are numbers",
    early: "its future has no row for 2024-04-07, step 1 of the 7 after its last row",
    holed: "its future has no row for 2024-04-12, step 3 of the 7 after its last row",
    twice: "its future has two rows for 2024-04-10, step 1 of the 7 after its last row",
  });
});

Deno.test("future rows are found by their times, in any order", async () => {
  const tenths = (days) => (
    { name: "t", dated: false, values: Float64Array.from(days, (day) => day / 10) }
  );
  for (const time of [dates, tenths]) {
    const later = plan(range(90, 114).reverse(), time);
    const { predictions, model } = await forecast(
      { a: shop(range(0, 100), time), b: shop(range(0, 97), time) },
      { a: later, b: later },
    );
    assertFollows(predictions.a, 100);
    assertFollows(predictions.b, 97);
    assertFollows(model.forecastFrom(shop(range(0, 95), time), 7, { exogenous: later }), 95);
  }
});
