/** Runs the kernel that an export will hold, operation for operation, without compiling it. */
import type { Constant, ExportPrecision } from "./constants.ts";
import { kernel } from "./kernel.ts";
import { ARRAY_TYPES, camelCase, stateCreation, typeScriptSyntax } from "./languages/typescript.ts";
import type { ExportPlan } from "./plan.ts";
import { routineLines, sourceText, type Syntax } from "./syntax.ts";

/** Both calls start from the exported state, and give NaN from a failed step on. */
export interface Emulator {
  /** The outputs for row-major `inputs`. */
  run(inputs: Float64Array): Float64Array;
  forecast(steps: number, exogenous: Float64Array): Float64Array;
}

type Step = (state: unknown, ...rows: ArrayLike<number>[]) => boolean;

function valueOf({ type, value }: Constant, precision: ExportPrecision): unknown {
  if (type === "size" || type === "texts") return value;
  if (typeof value === "number") return ARRAY_TYPES[precision].of(value)[0];
  return new ARRAY_TYPES[type === "reals" ? precision : type as "u16" | "u32"](value);
}

export function emulate(plan: ExportPlan, precision: ExportPrecision): Emulator {
  const javaScript: Syntax = {
    ...typeScriptSyntax(precision),
    signature: ({ name, rows = [] }) =>
      `function ${camelCase(name)}(${["state", ...rows.map((row) => row.name)].join(", ")})`,
  };
  const constants = Object.fromEntries(plan.constants.map((c) => [c.name, valueOf(c, precision)]));
  // The text holds only the kernel: nothing that came from a model or a file is evaluated.
  const source = sourceText([
    `const { ${Object.keys(constants).join(", ")} } = constants, f32 = Math.fround;`,
    kernel(plan, javaScript, precision).map((routine) => routineLines(javaScript, routine)),
    "function createState() {",
    stateCreation(plan, javaScript, precision),
    "}",
    `return [createState, step, ${plan.has("FEEDBACK_IDX") ? "forecastStep" : "null"}];`,
  ]);
  const [createState, step, forecastStep]: [() => unknown, Step, Step] = new Function(
    "constants",
    source,
  )(constants);
  const { INPUT_DIM, OUTPUT_DIM, EXOGENOUS_DIM } = constants as Record<string, number>;

  function drive(routine: Step, steps: number, given: Float64Array, width: number): Float64Array {
    const state = createState();
    const outputs = new Float64Array(steps * OUTPUT_DIM).fill(NaN);
    const row = new ARRAY_TYPES[precision](width);
    const output = new ARRAY_TYPES[precision](OUTPUT_DIM);
    for (let at = 0; at < steps; at++) {
      row.set(given.subarray(at * width, (at + 1) * width));
      if (!(width ? routine(state, row, output) : routine(state, output))) break;
      outputs.set(output, at * OUTPUT_DIM);
    }
    return outputs;
  }
  return {
    run: (inputs) => drive(step, inputs.length / INPUT_DIM, inputs, INPUT_DIM),
    forecast: (steps, exogenous) => drive(forecastStep, steps, exogenous, EXOGENOUS_DIM),
  };
}
