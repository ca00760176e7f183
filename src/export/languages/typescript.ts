/** `model.ts`: a module without imports. */
import { decimal, elementTexts, type ExportPrecision, listLines } from "../constants.ts";
import {
  block,
  type Code,
  constantLines,
  freeName,
  type Kernel,
  routineLines,
  sourceFile,
  type SourceJob,
  stateTypes,
  type Syntax,
  typeName,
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
  const round = precision === "f32" ? (expression: string) => `f32(${expression})` : undefined;
  return {
    indent,
    literal,
    round,
    position: (element) => element,
    cast: (variable, type) =>
      type === "real"
        ? round?.(variable) ?? variable
        : `${variable} ${type === "index" ? "|" : ">>>"} 0`,
    wrapping(left, operator, right) {
      if (operator === ">>") return `${left} >>> ${right}`;
      return `${
        operator === "*" ? `Math.imul(${left}, ${right})` : `(${left} ${operator} ${right})`
      } >>> 0`;
    },
    sign: (variable) => `1 - 2 * Number(${variable} < 0)`,
    field: (name) => `state.${name}`,
    variable: (name, _, value, isMutable) => `${isMutable ? "let" : "const"} ${name} = ${value};`,
    loop: (i, from, to) => `for (let ${i} = ${from}; ${i} < ${to}; ${i}++)`,
    condition: (test) => `if (${test})`,
    call: (routine, args) =>
      `${camelCase(freeName(routine))}(${[...routine.owner ? ["state"] : [], ...args].join(", ")})`,
    signature(routine) {
      const { isPublic, owner, scalars = {}, rows = [], gives } = routine;
      const parameters = [
        ...owner ? [`state: ${typeName(owner)}`] : [],
        ...Object.keys(scalars).map((name) => `${name}: number`),
        ...rows.map((row) => `${row.name}: ${row.isWritten ? "Row" : "ArrayLike<number>"}`),
      ];
      const result = gives === "flag" ? "boolean" : gives ? "number" : "void";
      return `${isPublic ? "export " : ""}function ${camelCase(freeName(routine))}` +
        `(${parameters.join(", ")}): ${result}`;
    },
    unusedState: "void state;",
    comment: (text) => `/** ${text} */`,
    constant(constant) {
      const { name, type, value } = constant;
      if (type === "size") return [`export const ${name}: number = ${value};`];
      if (type === "real") return [`export const ${name}: number = ${literal(value)};`];
      const items = elementTexts(constant, (x) => decimal(x, precision));
      if (type === "texts") {
        return listLines(`export const ${name}: readonly string[] = [`, items, "];", indent);
      }
      const array = type === "reals" ? realArray : ARRAY_TYPES[type as "u16" | "u32"].name;
      return listLines(`export const ${name}: ${array} = new ${array}([`, items, "]);", indent);
    },
  };
}

/** For each type of state, its name and the statements of the function that makes one. */
export function creations(
  kernel: Kernel,
  syntax: Syntax,
  precision: ExportPrecision,
): [string, Code][] {
  const array = ARRAY_TYPES[precision].name;
  return stateTypes(kernel).map(([owner, fields]) => {
    const restore = kernel.routines.find((each) => each.owner === owner && each.name === "restore");
    const values = fields.map((field) =>
      `${field.name}: ${field.type === "reals" ? `new ${array}(${field.length})` : 0},`
    );
    return [typeName(owner), [
      block(syntax, "const state =", values, "};"),
      `${syntax.call(restore!, [])};`,
      "return state;",
    ]];
  });
}

export function typeScriptModel({ plan, precision, banner }: SourceJob): string {
  const syntax = typeScriptSyntax(precision);
  const kernel = plan(syntax, precision);
  const array = ARRAY_TYPES[precision].name;
  return sourceFile(banner, [
    "// deno-fmt-ignore-file",
    constantLines(syntax, kernel.constants),
    "",
    syntax.comment("Where an output row is written."),
    "export type Row = Float32Array | Float64Array | number[];",
    stateTypes(kernel).map(([owner, fields, doc]) => [
      "",
      syntax.comment(doc),
      block(
        syntax,
        `export interface ${typeName(owner)}`,
        fields.map(({ name, doc, type }) => [
          syntax.comment(doc),
          `${name}: ${type === "reals" ? array : "number"};`,
        ]),
      ),
    ]),
    precision === "f32" && ["", "const f32 = Math.fround;"],
    kernel.routines.map((routine) => ["", routineLines(syntax, routine)]),
    creations(kernel, syntax, precision).map(([type, body]) => [
      "",
      syntax.comment("One as it was when the model was exported. Nothing else allocates."),
      block(syntax, `export function create${type}(): ${type}`, body),
    ]),
  ]);
}
