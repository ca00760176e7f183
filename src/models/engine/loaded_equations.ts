/** Runs a layer's equations with the kernels of kernels/equations, on every back end alike. */
import { Arena, compileKernels, EQUATION_KERNELS, instantiateKernels } from "../../backends/mod.ts";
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
  copyFinite(to: number, from: number, length: number): number;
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

/** A program in kernel memory, bound to the vectors that it reads and those that it assigns. */
class LoadedProgram {
  readonly #kernels = equationKernels();
  readonly #length: number;
  readonly #parallel: Int32Array;
  readonly #serial: Int32Array;
  /** The address of each result, and then of the vector that keeps it. */
  readonly #copies: number[];
  readonly #upstream?: { values: Float64Array; old: Float64Array; fresh: number };

  constructor(
    arena: Arena,
    program: VectorProgram,
    length: number,
    bind: (source: Source) => Float64Array,
    named: (name: string) => Float64Array,
  ) {
    const { sources, vectorCount, results } = program;
    const vectors = Array.from(
      { length: vectorCount },
      (_, at) => at < sources.length ? bind(sources[at]) : paddedVector(arena, length),
    );
    const upload = (words: Int32Array): Int32Array =>
      arena.copyOf(words.map((word, at) => at % OPERATION_WORDS ? vectors[word].byteOffset : word));
    this.#length = length;
    [this.#parallel, this.#serial] = [upload(program.parallel), upload(program.serial)];
    this.#copies = results.flatMap(({ name, vector }) =>
      [vectors[vector], named(name)].map(({ byteOffset }) => byteOffset)
    );
    if (program.serial.length) {
      const fresh = vectors[results.find(({ name }) => name === "r")!.vector].byteOffset;
      this.#upstream = { values: named("upstream"), old: named("r"), fresh };
    }
    this.#runParallel(upload(program.setup));
  }

  #runParallel({ byteOffset, length }: Int32Array): void {
    const { kernels, table } = this.#kernels;
    kernels.runParallel(byteOffset, length / OPERATION_WORDS, this.#length, table);
  }

  /** Tells whether all that it assigned is finite. */
  run(): boolean {
    const { kernels, table } = this.#kernels, length = this.#length, copies = this.#copies;
    this.#runParallel(this.#parallel);
    if (this.#upstream) {
      const { values, old, fresh } = this.#upstream, serial = this.#serial;
      const count = serial.length / OPERATION_WORDS;
      values[0] = old[length - 1];
      kernels.runSerial(serial.byteOffset, count, length, table, values.byteOffset, fresh);
    }
    let finite = 1;
    for (let at = 0; at < copies.length; at += 2) {
      finite &= kernels.copyFinite(copies[at + 1], copies[at], length);
    }
    return finite === 1;
  }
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
    const { length } = this.vector(program.results[0].name);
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
    const loaded = new LoadedProgram(this.#arena, program, length, bind, (at) => this.vector(at));
    return () => {
      for (const refill of refills) refill();
      return loaded.run();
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
    const assigned = step.results.map(({ name }) => name).filter((name) => state.includes(name));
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
