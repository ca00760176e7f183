import assert from "node:assert/strict";
import { exportModel, load, NVAR, Series } from "../../../mod.ts";
import { rowDays } from "../../../src/series/mod.ts";
import { describeDate, learnDateEffects, slotMeans } from "../../../src/transforms/mod.ts";
import {
  closedOn,
  dated,
  DAY,
  every,
  isWeekend,
  monthDay,
  months,
  shop,
} from "../../support/dated_series.ts";
import { assertWithin, importSource } from "../../support/exported.ts";
import { noise } from "../../support/made_series.ts";
import { assertClose, trained } from "../models/support.ts";

const learnt = (x) => learnDateEffects(slotMeans(x.data, rowDays(x.time), 0));
const names = (x) => learnt(x).map(describeDate).sort();
const workingDays = (count) => every(1, count).filter((time) => !isWeekend(new Date(time)));
const after = (date, days) => new Date(+date + days * DAY);

Deno.test("closed dates are learnt from two or three years, as a factor of 0", () => {
  for (const years of [2, 3]) {
    const x = shop(every(1, 366 * years), closedOn("05-01", "12-25", "12-26"), years);
    assert.deepEqual(names(x), ["1 May", "25 December", "26 December"]);
    assert.deepEqual(learnt(x).map(({ factor }) => factor), [0, 0, 0]);
  }
});

Deno.test("dates that follow the weekday are learnt, with their sizes", () => {
  const x = shop(every(1, 3000), (usual, date) => {
    const [day, weekday] = [monthDay(date), date.getUTCDay()];
    if (weekday === 4 && day >= "11-22" && day <= "11-28") return usual / 2;
    if (weekday === 1 && day >= "05-25" && day <= "05-31") return usual * 1.5;
    if (day === "07-04" || weekday === 1 && ["07-05", "07-06"].includes(day)) return 0;
    return usual + (after(date, 1).getUTCDate() === 1 ? 90 : 0);
  });
  const effects = Object.fromEntries(learnt(x).map((each) => [describeDate(each), each]));
  assert.equal(Object.keys(effects).length, 5, String(Object.keys(effects)));
  assertClose([effects["the fourth Thursday of November"].factor], [0.5], 0.05);
  const { factor = 1, add = 0 } = effects["the last Monday of May"];
  assertClose([(200 + add) * factor], [300], 15);
  assertClose([effects["the last day of the month"].add], [90], 5);
  assert.equal(effects["4 July"].factor, 0);
  assert.equal(effects["the Monday after 4 July when that is on a weekend"].factor, 0);
});

Deno.test("hours, working days, weeks and months show their dates too", () => {
  const draw = noise(2);
  const load = (date) =>
    (50 + 20 * Math.sin(date.getUTCHours() / 4) + draw()) * (monthDay(date) === "12-25" ? 0.7 : 1);
  assert.deepEqual(names(dated(every(1 / 24, 24 * 1100), load)), ["25 December"]);
  assert.deepEqual(names(shop(workingDays(1500), closedOn("12-24"), 2)), ["24 December"]);
  const open = (date, days, isOpen) =>
    Array.from({ length: days }, (_, at) => after(date, at)).filter(isOpen).length;
  const weekly = (date) => 100 * open(date, 7, (day) => monthDay(day) !== "08-15") + 10 * draw();
  assert.deepEqual(names(dated(every(7, 500), weekly)), ["15 August"]);
  const monthly = dated(
    months(144),
    (date) =>
      1000 + 5 * draw() +
      40 *
        open(date, 31, (day) => day.getUTCMonth() === date.getUTCMonth() && day.getUTCDay() === 6),
  );
  const [{ on, factor }] = learnt(monthly);
  assert.equal(on, "Saturdays");
  assertClose([factor], [1 + 40 / 1160], 0.01);
});

Deno.test("noise, walks, floods, sparse counts and a smooth year have next to no dates", () => {
  const found = [1, 2, 3, 4].flatMap((seed) => {
    const draw = noise(seed);
    let [level, flow] = [0, 0];
    return [
      () => 10 + draw(),
      () => level += draw(),
      () => flow = 0.8 * flow + Math.exp(2 * draw()),
      () => Math.max(0, Math.floor(draw())),
      (_, row) => 20 + 10 * Math.sin(2 * Math.PI * row / 365.25) + 0.01 * draw(),
      () => 5,
    ].flatMap((value) => names(dated(every(1, 1500), value)));
  });
  assert.ok(found.length <= 2, String(found));
});

const STEPS = ["calendar", { difference: 7 }];
const bare = (transform, x) =>
  trained(new NVAR({ transform, delays: 0, intercept: false, standardize: false }), x);

Deno.test("the step follows the dates through synchronize, forecastFrom and a file", async () => {
  for (const times of [every(1, 1900), workingDays(1900)]) {
    const x = shop(times, closedOn("01-02", "12-25", "12-26"));
    const from = times.findIndex((time) => time >= Date.UTC(2023, 11, 20)),
      truth = x.slice(from, from + 20);
    const check = ({ data }) =>
      data.forEach((value, row) =>
        assert.ok(Math.abs(value - truth.data[row]) <= 0.3 * truth.data[row], `row ${row}`)
      );
    const model = await bare(STEPS, x.slice(0, 1100));
    for (const rows of [30, 31, 32, 33]) {
      const fresh = dated(times.slice(from - rows, from), (_, row) => x.data[from - rows + row]);
      check(model.forecastFrom(fresh, 20));
    }
    const skipping = model.clone();
    skipping.synchronize(x.slice(from - 30, from));
    check(skipping.forecast(20));
    model.synchronize(new Series(x.slice(1100, from).data, ["y"]));
    const path = await Deno.makeTempFile({ suffix: ".safetensors" });
    await model.save(path);
    check((await load(path).finally(() => Deno.remove(path))).forecast(20));
  }
});

Deno.test("given effects are applied on their dates, in the library and on a device", async () => {
  const effects = [
    { month: 2, day: 29, factor: 0 },
    { day: -1, on: "weekdays", add: 7 },
    { month: 1, day: 1, on: "nearest weekday", factor: 2 },
    { month: 5, day: -7, on: "next Monday", factor: 3 },
  ];
  const onDay = (date) => {
    const [day, weekday, tomorrow] = [monthDay(date), date.getUTCDay(), after(date, 1)];
    const moved = weekday === 5 && day === "12-31" || weekday === 1 && day === "01-02";
    const memorial = weekday === 1 && day >= "05-25" && day <= "05-31";
    const factor = day === "02-29" ? 0 : moved ? 2 : memorial ? 3 : 1;
    return [tomorrow.getUTCDate() === 1 && !isWeekend(date) ? 7 : 0, factor];
  };
  const clocks = [
    [every(1, 2300), 1],
    [workingDays(2300), 1],
    [every(1 / 4, 6000), 1],
    [every(1 / 96, 42_000), 1],
    [every(7, 500), 7],
    [months(1300)],
  ];
  for (const [times, span] of clocks) {
    const x = dated(times, (date) => {
      const length = span ??
        new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate();
      const all = Array.from({ length }, (_, at) => onDay(after(date, at)));
      return (100 + all.reduce((sum, [add]) => sum + add, 0)) *
        all.reduce((product, [, factor]) => product * factor, 1);
    });
    const known = Math.ceil(times.length / 10) + 2, truth = x.slice(known).toArray();
    const model = await bare([{ calendar: effects }, "difference"], x.slice(0, known));
    const { files, report } = exportModel(model, { formats: ["ts"], precision: "f64" });
    const device = await importSource(files["model.ts"]), state = device.createState();
    const counted = truth.map(() => {
      const output = [];
      assert.ok(device.forecastStep(state, output));
      return output;
    });
    const exact = { ...report, spread: [100], tolerance: 1e-9 };
    assertWithin(model.forecast(truth.length).toArray(), truth, exact, "library");
    assertWithin(counted, truth, exact, "device");
  }
});

Deno.test("rows without even dates, and impossible dates, are refused", async () => {
  const x = shop(every(1, 400), (usual) => usual);
  await assert.rejects(bare(STEPS, new Series(x.data, ["y"])), /column "y" has no dates/);
  const uneven = shop(every(1, 400).filter((_, row) => row % 45), (usual) => usual);
  await assert.rejects(bare(STEPS, uneven), /uneven or too few dates/);
  await assert.rejects(bare([{ calendar: { z: [{ day: 1, add: 2 }] } }], x), /"z"/);
  assert.throws(
    () => new NVAR({ transform: [{ calendar: [{ month: 13, day: 1 }] }] }),
    /transform/,
  );
});
