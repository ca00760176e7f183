/** Runs the kernel that an export will hold, operation for operation, without compiling it. */
import type { Constant, ExportPrecision } from "./constants.ts";
import { ARRAY_TYPES, camelCase, creations, typeScriptSyntax } from "./languages/typescript.ts";
import {
  block,
  type ExportPlan,
  freeName,
  type Kernel,
  routineLines,
  sourceText,
  type Syntax,
} from "./syntax.ts";

/** What `model.ts` would export. */
// deno-lint-ignore no-explicit-any
export type Module = Record<string, any>;

export interface Emulator {
  plan: ExportPlan;
  kernel: Kernel;
  module: Module;
  /** The outputs of `steps` calls, each with a row of row-major `given`; NaN from a failure on. */
  drive(
    call: (row: ArrayLike<number>, output: ArrayLike<number>) => boolean,
    steps: number,
    given?: Float64Array,
  ): Float64Array;
}

function runtimeValue({ type, value }: Constant, precision: ExportPrecision): unknown {
  if (type === "size" || type === "texts") return value;
  if (typeof value === "number") return ARRAY_TYPES[precision].of(value)[0];
  return new ARRAY_TYPES[type === "reals" ? precision : type as "u16" | "u32"](value);
}

export function emulate(plan: ExportPlan, precision: ExportPrecision): Emulator {
  const typeScript = typeScriptSyntax(precision);
  const syntax: Syntax = {
    ...typeScript,
    signature(routine) {
      const { scalars = {}, rows = [] } = routine;
      const parameters = [...Object.keys(scalars), ...rows.map(({ name }) => name)];
      return `function ${typeScript.call(routine, parameters)}`;
    },
  };
  const kernel = plan(syntax, precision);
  const constants = Object.fromEntries(
    kernel.constants.map((c) => [c.name, runtimeValue(c, precision)]),
  );
  const creators = creations(kernel, syntax, precision);
  const names = [
    ...kernel.routines.map((routine) => camelCase(freeName(routine))),
    ...creators.map(([type]) => `create${type}`),
  ];
  // The text holds only the kernel, and numbers: no text of a model or a file is evaluated.
  const source = sourceText([
    `const { ${Object.keys(constants).join(", ")} } = constants, f32 = Math.fround;`,
    kernel.routines.map((routine) => routineLines(syntax, routine)),
    creators.map(([type, body]) => block(syntax, `function create${type}()`, body)),
    `return { ...constants, ${names.join(", ")} };`,
  ]);
  const module: Module = new Function("constants", source)(constants);
  return {
    plan,
    kernel,
    module,
    drive(call, steps, given = new Float64Array()) {
      const output = new ARRAY_TYPES[precision](module.OUTPUT_DIM as number);
      const outputs = new Float64Array(steps * output.length).fill(NaN);
      const width = given.length / steps;
      for (let at = 0; at < steps; at++) {
        if (!call(given.subarray(at * width, (at + 1) * width), output)) break;
        outputs.set(output, at * output.length);
      }
      return outputs;
    },
  };
}
