/** Runs a layer's equations as lists of vector operations. Every back end gives the same bits. */
import {
  activeNative,
  Arena,
  compileKernels,
  EQUATION_KERNELS,
  instantiateKernels,
} from "../../backends/mod.ts";
import type { Source, VectorProgram } from "../../equations/mod.ts";
import { fillUniform, roundUp } from "../../support/mod.ts";
import type { PackedEquations } from "./packed_equations.ts";
import type { PackedLayer } from "./packed_layer.ts";

interface EquationKernels {
  writeConstants(table: number): void;
  runParallel(operations: number, count: number, length: number, table: number): void;
  runSerial(
    operations: number,
    count: number,
    length: number,
    table: number,
    upstream: number,
    result: number,
  ): void;
}

const OPERATION_WORDS = 5;
const TABLE_VALUES = 160;

let loaded: { kernels: EquationKernels; table: number } | undefined;

/** The kernels and the address of their constants. Most programs never need them. */
function equationKernels(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  const kernels = instantiateKernels<EquationKernels>(compileKernels(EQUATION_KERNELS));
  const table = new Arena().f64(TABLE_VALUES).byteOffset;
  kernels.writeConstants(table);
  return loaded = { kernels, table };
}

/** The kernels work on to the end of the eight values in which a vector ends. */
const paddedVector = (arena: Arena, length: number): Float64Array =>
  arena.f64(roundUp(length, 8)).subarray(0, length);

/**
 * Loads a program for vectors of `length` values, of which `bind` gives the sources and `named` the
 * rest. Each call of the result runs it, and tells whether all that it assigned is finite.
 */
function loadProgram(
  arena: Arena,
  program: VectorProgram,
  length: number,
  bind: (source: Source) => Float64Array,
  named: (name: string) => Float64Array,
): () => boolean {
  const { kernels, table } = equationKernels();
  const { runParallel } = activeNative()?.routines ?? kernels;
  const flag = arena.i32(1);
  const addresses = [
    ...program.sources.map(bind),
    ...Array.from({ length: program.scratchCount }, () => paddedVector(arena, length)),
    ...program.targets.map(named),
    flag,
  ].map(({ byteOffset }) => byteOffset);
  const upload = (...lists: Int32Array[]): [address: number, count: number] => {
    const words = lists.flatMap((list) => [...list])
      .map((word, at) => at % OPERATION_WORDS ? addresses[word] : word);
    return [arena.copyOf(Uint32Array.from(words)).byteOffset, words.length / OPERATION_WORDS];
  };
  const inParallel = (...lists: Int32Array[]): () => boolean => {
    const [address, count] = upload(...lists);
    return () => {
      flag[0] = 0;
      runParallel(address, count, length, table);
      return flag[0] === 0;
    };
  };
  inParallel(program.setup)();
  if (program.serial.length === 0) return inParallel(program.parallel, program.stores);
  const [before, after] = [inParallel(program.parallel), inParallel(program.stores)];
  const [upstream, r] = [named("upstream"), named("r")], [address, count] = upload(program.serial);
  return () => {
    before();
    upstream[0] = r[length - 1];
    kernels.runSerial(address, count, length, table, upstream.byteOffset, addresses[program.newR!]);
    return after();
  };
}

/** A weighted sum in kernel memory. Each call of `run` fills the layer's activations. */
export interface LoadedSum {
  weights: Float64Array;
  run(): void;
}

/** What equations need of the layer that holds them. */
export interface Host {
  r: Float64Array;
  activations: Float64Array;
  timeConstant: number;
  loadSum(packed: PackedLayer): LoadedSum;
}

/** The variables and the parameters of one layer, and the programs that change them. */
export class LoadedEquations {
  /** The value that stopped being finite, in words, until the state is next loaded. */
  fault?: string;
  readonly #arena: Arena;
  readonly #packed: PackedEquations;
  readonly #host: Host;
  readonly #vectors = new Map<string, Float64Array>();
  /** The first that was asked for is run last, and so can stay among the activations. */
  readonly #sums: (LoadedSum & { places?: Int32Array; copy?: Float64Array })[] = [];
  /** The steps since rest, from which `randn()` follows. */
  #steps = 0;
  #step!: () => boolean;
  #output?: () => boolean;
  #rules: (() => boolean)[] = [];
  #slopes?: Float64Array[];

  constructor(arena: Arena, packed: PackedEquations, host: Host) {
    [this.#arena, this.#packed, this.#host] = [arena, packed, host];
    this.#vectors.set("r", host.r);
    this.#useStep(packed);
  }

  #useStep({ step, output }: Pick<PackedEquations, "step" | "output">): void {
    this.#step = this.#load(step);
    this.#output = output && this.#load(output);
  }

  /** The vector of a variable, a parameter or a signal. W has a value for each link. */
  vector(name: string): Float64Array {
    return this.#vectors.getOrInsertComputed(name, () => {
      const { constants, sums, plasticity } = this.#packed, host = this.#host;
      const initial = name === "W" ? plasticity!.links!.weights : constants.get(name);
      const values = paddedVector(this.#arena, name === "W" ? initial!.length : host.r.length);
      if (initial?.length === 1) values.fill(initial[0]);
      else if (initial) values.set(initial);
      const sum = sums.get(name);
      if (!sum) return values;
      const copy = this.#sums.length ? values : undefined;
      this.#sums.unshift({ ...host.loadSum(sum), places: sum.networkPlaces, copy });
      return copy ?? host.activations;
    });
  }

  #load(program: VectorProgram): () => boolean {
    const { length } = this.vector(program.targets[0]);
    const refills: (() => void)[] = [];
    const own = (): Float64Array => paddedVector(this.#arena, length);
    const bind = (source: Source): Float64Array => {
      if (source.kind === "number") return own().fill(source.value);
      if (source.kind === "uniform") {
        const values = own(), key = this.#packed.noiseKey!;
        refills.push(() => fillUniform(values, key, this.#steps, source.stream));
        return values;
      }
      const isRate = source.kind === "given" && source.name === "timeConstant";
      if (isRate) return own().fill(this.#host.timeConstant);
      const nodes = this.vector(source.name);
      // A line on the links reads a parameter without an end only if all nodes share it.
      if (!source.end) return nodes.length === length ? nodes : own().fill(nodes[0]);
      const values = own(), ends = this.#packed.plasticity!.links![source.end];
      refills.push(() => {
        for (let link = 0; link < length; link++) values[link] = nodes[ends[link]];
      });
      return values;
    };
    const run = loadProgram(this.#arena, program, length, bind, (at) => this.vector(at));
    if (refills.length === 0) return run;
    return () => {
      for (const refill of refills) refill();
      return run();
    };
  }

  #sumAndStep(): boolean {
    for (const { run, copy } of this.#sums) {
      run();
      copy?.set(this.#host.activations);
    }
    return this.#step();
  }

  /** One discrete step. A fault spoils r too, so that a free run sees it. */
  advance(): void {
    const finite = this.#sumAndStep();
    this.#steps = (this.#steps + 1) >>> 0;
    if (!finite && this.check()) this.#host.r.fill(NaN);
  }

  /** The derivative of each variable of the state, valid until the next call. */
  slopes(): Float64Array[] {
    this.#sumAndStep();
    return this.#slopes ??= this.#packed.state.map((name) => this.vector(`d${name}/dt`));
  }

  /** The values that follow r in the state: the other variables, and the count for `randn()`. */
  hidden(): Float64Array[] {
    const { state, noiseKey } = this.#packed;
    const variables = state.slice(1).map((name) => this.vector(name));
    return noiseKey === undefined ? variables : [...variables, Float64Array.of(this.#steps)];
  }

  /** Takes those values from `values[at]` on, and gives the place after them. */
  loadHidden(values: Float64Array, at: number): number {
    const { state, noiseKey } = this.#packed, { length } = this.#host.r;
    for (let variable = 1; variable < state.length; variable++) {
      this.vector(state[variable]).set(values.subarray(at, at += length));
    }
    if (noiseKey !== undefined) this.#steps = Math.round(values[at++]) >>> 0;
    this.#output?.();
    this.fault = undefined;
    return at;
  }

  /** The first lasting value that is not finite, or else the largest. Causes come before effects. */
  extreme(): { value: number; text: string } {
    const { state, step, plasticity } = this.#packed;
    const assigned = step.targets.filter((name) => state.includes(name));
    const adapted = [...plasticity?.adapted ?? [], ...plasticity?.links ? ["W"] : []];
    let worst = { value: 0, text: "the state is 0" };
    for (const name of new Set([...assigned, ...state.slice(1), "r", ...adapted])) {
      for (const [at, value] of this.vector(name).entries()) {
        if (Math.abs(value) <= Math.abs(worst.value)) continue;
        worst = { value, text: `${name} is ${value} at ${name === "W" ? "link" : "node"} ${at}` };
        if (!Number.isFinite(value)) return worst;
      }
    }
    return worst;
  }

  /** Looks for a fault, and gives it. */
  check(): string | undefined {
    if (this.fault) return this.fault;
    const { value, text } = this.extreme();
    return this.fault = Number.isFinite(value) ? undefined : text;
  }

  /** Makes every later step keep all its variables, for `adapt` to read. */
  beginAdapting(): void {
    const { plasticity } = this.#packed;
    if (!plasticity) return;
    this.#useStep(plasticity);
    this.#rules = plasticity.rules.map((rule) => this.#load(rule));
  }

  /** Runs `plasticity` once, after a step. */
  adapt(): void {
    if (this.#rules.length === 0) return;
    // In continuous time the solver's last look at the variables was not at the row itself.
    if (this.#packed.continuous) this.slopes();
    const finite = this.#rules.map((rule) => rule()).every(Boolean);
    this.#adapted();
    if (!finite) this.check();
  }

  /** Takes over what `other`, a copy of the same layer, has adapted. */
  follow(other: LoadedEquations): void {
    const { plasticity } = this.#packed;
    for (const name of plasticity?.adapted ?? []) this.vector(name).set(other.vector(name));
    if (plasticity?.links) this.vector("W").set(other.vector("W"));
    this.#adapted();
  }

  #adapted(): void {
    this.#output?.();
    if (!this.#packed.plasticity?.links) return;
    const links = this.vector("W");
    for (const { weights, places } of this.#sums) {
      for (let link = 0; link < places!.length; link++) weights[places![link]] = links[link];
    }
  }
}
