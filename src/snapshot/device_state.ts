/**
 * The state file of an exported program, as the model that the device has become. The file is
 *
 *     cistern-state 1 model FINGERPRINT rows COUNT learnt 0|1 \n
 *     after learning, a line of JSON: the name and length of each field, and the exported snapshot
 *     the fields' values, as little-endian doubles
 *     the CRC-32 of all that, little-endian
 *
 * The fields are those of the export's learner, after the program's own. `program_last` is the
 * last row. Equations add fields, and make the snapshot one of format 3, which tells an earlier
 * release that it cannot read the file.
 */

import { getBuiltinModule } from "node:process";
import { z } from "../deps/zod.ts";
import { checkedEquations } from "../equations/mod.ts";
import { bufferView } from "../io/mod.ts";
import { triangleLength } from "../linalg/mod.ts";
import {
  featureCountOf,
  layersOf,
  type ModelParts,
  type ModelState,
  type ModelStructure,
  type RecentErrors,
  type Reservoir,
  shapeOf,
  withRecentErrors,
} from "../models/mod.ts";
import { concatenate } from "../support/mod.ts";
import { writeContainer } from "./container.ts";
import { readRecord } from "./decode.ts";
import { encode } from "./encode.ts";
import { corrupt, SnapshotFault } from "./faults.ts";

const MAGIC = "cistern-state ";
const HEAD = /^cistern-state 1 model \w+ rows \d+ learnt ([01])\n/;
const CHECKSUM_BYTES = 4;
/** Where the device's counters of rows stop. */
export const MOST_COUNTED_ROWS = 2 ** 32 - 1;
/** What stands for a missing value among the rows that were exported. Both precisions hold it. */
export const MISSING_ON_DEVICE = 2 ** 127;

const originSchema = z.object({
  fields: z.array(z.tuple([z.string(), z.int().nonnegative()])),
  snapshot: z.base64(),
});

type Fields = (name: string) => Float64Array | undefined;

/** The line of JSON, for a model's parts without their learning. */
export function deviceOrigin(parts: ModelParts, fields: [string, number][]): string {
  const snapshot = writeContainer(encode(parts)).toBase64();
  return JSON.stringify({ fields, snapshot });
}

/**
 * Where a device keeps the state of its nodes' equations, besides r. Its array `variables` has
 * `count` values: the first variable of every node of the model, then the second, and so on.
 * `places` pairs each place in the reservoirs' states, end to end, with its place in that array.
 * `stepPlaces` are those of the counts for `randn()`, which a device keeps once, as `steps`.
 */
export function deviceVariables(
  reservoirs: readonly Reservoir[],
): { count: number; places: [inModel: number, onDevice: number][]; stepPlaces: number[] } {
  const total = reservoirs.reduce((sum, each) => sum + shapeOf(each).nodes, 0);
  const [places, stepPlaces]: [[number, number][], number[]] = [[], []];
  let [at, first, slots] = [0, 0, 0];
  for (const reservoir of reservoirs) {
    at += shapeOf(reservoir).nodes;
    for (const { equations, network: { rows: nodes } } of layersOf(reservoir)) {
      const { state, draws } = equations ? checkedEquations(equations) : { state: ["r"], draws: 0 };
      slots = Math.max(slots, state.length - 1);
      for (let slot = 0; slot < state.length - 1; slot++) {
        for (let node = 0; node < nodes; node++) places.push([at++, slot * total + first + node]);
      }
      if (draws > 0) stepPlaces.push(at++);
      first += nodes;
    }
  }
  return { count: slots * total, places, stepPlaces };
}

export function isDeviceState(file: Uint8Array): boolean {
  return bufferView(file).toString("latin1", 0, MAGIC.length) === MAGIC;
}

/** The snapshot that was exported, and what brings its parts up to the device's. */
export function readDeviceState(
  file: Uint8Array,
): { snapshot: Uint8Array; update(parts: ModelParts): ModelParts } {
  const bytes = bufferView(file);
  const end = bytes.length - CHECKSUM_BYTES;
  const { crc32 } = getBuiltinModule("node:zlib");
  const head = HEAD.exec(bytes.toString("latin1", 0, 100));
  if (!head || crc32(bytes.subarray(0, end)) !== bytes.readUInt32LE(end)) {
    throw corrupt("it is a device's state file, and does not match its checksum");
  }
  if (head[1] === "0") {
    throw new SnapshotFault(
      "is the state of a device that has not run with --learn, so it holds no model. Load the " +
        "snapshot that was exported, and synchronize it with the latest rows.",
    );
  }
  let at = bytes.indexOf("\n", head[0].length) + 1;
  const description = bytes.toString("latin1", head[0].length, at);
  const { fields, snapshot } = readRecord({ description }, "description", originSchema);
  if (fields.reduce((sum, [, length]) => sum + 8 * length, at) !== end) {
    throw corrupt("its values do not fit its description");
  }
  const values = new Map(fields.map(([name, length]) => [
    name,
    new Float64Array(length).map(() => bytes.readDoubleLE((at += 8) - 8)),
  ]));
  const field: Fields = (name) => values.get(name);
  return {
    snapshot: Uint8Array.fromBase64(snapshot),
    update(parts) {
      // The device kept no times, so the calendar no longer knows where the model stands.
      const { calendar: _, ...exported } = parts.state!;
      const state = withRecentErrors(exported, deviceErrors(field));
      return { ...parts, ...updated(parts.structure!, state, field, field("program_last")!) };
    },
  };
}

/** The latest errors, on a device whose intervals follow them. */
function deviceErrors(field: Fields): RecentErrors | undefined {
  const [scale, expected, missing, skip] = ["scale", "expected", "missing", "skip"]
    .map((name) => field(`error_${name}`));
  return scale && { scale, expected: expected!, missing: missing!, skip: skip![0] };
}

function updated(
  structure: ModelStructure,
  state: ModelState,
  field: Fields,
  lastRow: Float64Array,
): { structure: ModelStructure; state: ModelState } {
  if (structure.keepsRows) {
    // A nearest neighbour or a filter keeps only the rows of its window.
    const latest = field("latest")!.map((value) => value === MISSING_ON_DEVICE ? NaN : value);
    const rows = latest.slice(latest.length - field("filled")![0] * lastRow.length);
    return { structure, state: { ...state, input: lastRow, past: { rows, firstRow: 0 } } };
  }
  if (!structure.members) {
    const learnt = field("weights") ? withLearning(structure, field) : structure;
    return { structure: learnt, state: updatedState(structure, state, field) };
  }
  const own = structure.members.map((member, at) =>
    updated(
      member.structure,
      state.members![at],
      (name) => field(`m${at}_${name}`),
      Float64Array.from(member.inputs, (column) => lastRow[column]),
    )
  );
  const members = structure.members.map((each, at) => ({ ...each, structure: own[at].structure }));
  const ahead = field("ahead")?.[0] ?? 0;
  return {
    structure: { ...structure, members },
    state: { ...state, input: lastRow, members: own.map((each) => each.state), ahead },
  };
}

/** Gives one run of `values` after another. */
function cutter(values: Float64Array): (length: number) => Float64Array {
  let at = 0;
  return (length) => values.slice(at, at += length);
}

function updatedState(
  { reservoirs }: ModelStructure,
  { block: _, ...exported }: ModelState,
  field: Fields,
): ModelState {
  const next = cutter(field("v")!);
  const values = concatenate(exported.reservoirs);
  const { places, stepPlaces } = deviceVariables(reservoirs);
  for (const [to, from] of places) values[to] = field("variables")![from];
  for (const to of stepPlaces) values[to] = field("steps")![0];
  const nextReservoir = cutter(values);
  const state = {
    ...exported,
    reservoirs: exported.reservoirs.map(({ length }, at) => {
      const own = nextReservoir(length);
      own.set(next(shapeOf(reservoirs[at]).nodes));
      return own;
    }),
    input: next(exported.input.length),
  } as ModelState;
  if (exported.history) state.history = next(1 + exported.history.length).slice(1);
  const [position, taken] = ["position", "taken"].map((name) => field(name)?.[0]);
  if (position === MOST_COUNTED_ROWS) {
    throw new SnapshotFault("is from a device that has lost count of its rows.");
  }
  if (position !== undefined) state.position = position;
  if (taken) state.block = { rows: field("block")!, taken };
  if (exported.transform) {
    state.transform = new Float64Array(exported.transform.length).fill(field("seen")![0]);
    state.transform.set(field("memory")!, 1);
  }
  return state;
}

/** The device keeps each step of the horizon column-major. */
function rowMajor(weights: Float64Array, reservoir: Reservoir): Float64Array {
  const [features, outputs] = [featureCountOf(reservoir), reservoir.outputs.length];
  return weights.map((_, at) => {
    const within = at % (features * outputs);
    return weights[at - within + within % features * outputs + Math.floor(within / features)];
  });
}

function withLearning(structure: ModelStructure, field: Fields): ModelStructure {
  const [nextWeights, nextFactor, nextRecent] = ["weights", "factor", "recent"]
    .map((name) => cutter(field(name)!));
  const floors = field("floor")!;
  const owners = structure.reservoirs.slice(0, floors.length);
  const readouts = owners.map((own) => rowMajor(nextWeights(own.readout!.length), own));
  const width = field("recent")!.length / (structure.horizon ?? 1);
  const waiting = field("outdated")![0] ? 0 : field("waiting")![0];
  return {
    ...structure,
    limit: field("limit")![0],
    reservoirs: structure.reservoirs.map((own, at) => (
      { ...own, readout: readouts[at] ?? readouts[0] }
    )),
    learning: {
      factors: owners.map((own, at) => (
        { triangle: nextFactor(triangleLength(featureCountOf(own))), floor: floors[at] }
      )),
      recent: Array.from({ length: waiting }, () => nextRecent(width)),
      skip: field("skip")![0],
    },
  };
}
