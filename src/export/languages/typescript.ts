/** `model.ts`: a module without imports. */
import { decimal, type ExportPrecision, listLines, quoted, unicodeEscape } from "../constants.ts";
import { kernel } from "../kernel.ts";
import type { ExportPlan } from "../plan.ts";
import {
  block,
  type Code,
  constantLines,
  routineLines,
  sourceText,
  type Syntax,
} from "../syntax.ts";

export const ARRAY_TYPES = {
  u16: Uint16Array,
  u32: Uint32Array,
  f32: Float32Array,
  f64: Float64Array,
} as const;

export const camelCase = (name: string): string =>
  name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());

export function typeScriptSyntax(precision: ExportPrecision): Syntax {
  const indent = "  ";
  const realArray = ARRAY_TYPES[precision].name;
  // Nothing rounds a lone literal to f32, so it is written with all its digits.
  const literal = (value: number): string =>
    decimal(precision === "f32" ? Math.fround(value) : value, "f64");
  return {
    indent,
    literal,
    round: precision === "f32" ? (expression) => `f32(${expression})` : undefined,
    position: (element) => element,
    sign: (variable) => `1 - 2 * Number(${variable} < 0)`,
    field: (name) => `state.${name}`,
    variable: (name, _, value, isMutable) => `${isMutable ? "let" : "const"} ${name} = ${value};`,
    loop: (i, from, to) => `for (let ${i} = ${from}; ${i} < ${to}; ${i}++)`,
    condition: (test) => `if (${test})`,
    call: (routine) => `${camelCase(routine)}(state)`,
    signature({ name, isPublic, rows = [], canFail }) {
      const parameters = rows.map((row) =>
        `, ${row.name}: ${row.isWritten ? "Row" : "ArrayLike<number>"}`
      );
      return `${isPublic ? "export " : ""}function ${camelCase(name)}` +
        `(state: State${parameters.join("")}): ${canFail ? "boolean" : "void"}`;
    },
    comment: (text) => `/** ${text} */`,
    constant({ name, type, value }) {
      if (type === "size") return [`export const ${name}: number = ${value};`];
      if (type === "real") return [`export const ${name}: number = ${literal(value)};`];
      if (type === "texts") {
        const items = value.map((text) => quoted(text, unicodeEscape));
        return listLines(`export const ${name}: readonly string[] = [`, items, "];", indent);
      }
      const array = type === "reals" ? realArray : ARRAY_TYPES[type as "u16" | "u32"].name;
      const items = (value as number[]).map((x) =>
        type === "reals" ? decimal(x, precision) : `${x}`
      );
      return listLines(`export const ${name}: ${array} = new ${array}([`, items, "]);", indent);
    },
  };
}

/** The statements of the function that makes a state. */
export function stateCreation(plan: ExportPlan, syntax: Syntax, precision: ExportPrecision): Code {
  const array = ARRAY_TYPES[precision].name;
  const fields = plan.fields.map(({ name, length }) => `${name}: new ${array}(${length}),`);
  return [
    block(syntax, "const state =", [fields, plan.continuous && "seen: 0,"], "};"),
    "restore(state);",
    "return state;",
  ];
}

export function typeScriptModel(
  plan: ExportPlan,
  precision: ExportPrecision,
  banner: string[],
): string {
  const syntax = typeScriptSyntax(precision);
  const array = ARRAY_TYPES[precision].name;
  return sourceText([
    banner.map((line) => `// ${line}`),
    "// deno-fmt-ignore-file",
    constantLines(syntax, plan.constants),
    "",
    syntax.comment("Where an output row is written."),
    "export type Row = Float32Array | Float64Array | number[];",
    "",
    syntax.comment("All that changes while the model runs."),
    block(syntax, "export interface State", [
      plan.fields.map(({ name, doc }) => [syntax.comment(doc), `${name}: ${array};`]),
      plan.continuous && [syntax.comment("Rows seen, counted to 2."), "seen: number;"],
    ]),
    precision === "f32" && ["", "const f32 = Math.fround;"],
    kernel(plan, syntax, precision).map((routine) => ["", routineLines(syntax, routine)]),
    "",
    syntax.comment("A state as it was when the model was exported. Nothing else allocates."),
    block(syntax, "export function createState(): State", stateCreation(plan, syntax, precision)),
  ]);
}
