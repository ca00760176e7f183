/** `model.h`: C99 with no heap and no library. */
import { decimal, type ExportPrecision, listLines, quoted } from "../constants.ts";
import { kernel } from "../kernel.ts";
import type { ExportPlan } from "../plan.ts";
import { block, constantLines, routineLines, sourceText, type Syntax } from "../syntax.ts";

const ELEMENT_TYPES = {
  u16: "uint16_t",
  u32: "uint32_t",
  reals: "cistern_real",
  texts: "char *const",
};

/** Octal escapes end after three digits, whereas hexadecimal ones run on into the next character. */
function octalEscape(character: string): string {
  const bytes = Array.from(new TextEncoder().encode(character));
  return bytes.map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
}

export function cSyntax(precision: ExportPrecision, realType = ELEMENT_TYPES.reals): Syntax {
  const indent = "    ";
  const literal = (value: number): string =>
    decimal(value, precision) + (precision === "f32" ? "f" : "");
  return {
    indent,
    literal,
    position: (element) => element,
    sign: (variable) => `(${realType})(1 - 2 * (${variable} < 0))`,
    field: (name) => `state->${name}`,
    variable: (name, type, value, isMutable) =>
      `${isMutable ? "" : "const "}${type === "real" ? realType : "size_t"} ${name} = ${value};`,
    loop: (i, from, to) => `for (size_t ${i} = ${from}; ${i} < ${to}; ${i}++)`,
    condition: (test) => `if (${test})`,
    call: (routine) => `cistern_${routine}(state)`,
    signature({ name, rows = [], canFail }) {
      const parameters = rows.map((row) =>
        `, ${row.isWritten ? "" : "const "}${realType} ${row.name}[${row.length}]`
      );
      return `static inline ${canFail ? "bool" : "void"} cistern_${name}` +
        `(cistern_state *state${parameters.join("")})`;
    },
    comment: (text) => `/* ${text} */`,
    constant({ name, type, value }) {
      if (typeof value === "number") {
        return [`#define ${name} ${type === "real" ? literal(value) : value}`];
      }
      const items = value.map((x) =>
        typeof x === "string" ? quoted(x, octalEscape) : type === "reals" ? literal(x) : `${x}`
      );
      const element = type === "reals" ? realType : ELEMENT_TYPES[type as "u16" | "u32" | "texts"];
      // C has no empty arrays.
      const open = `static const ${element} ${name}[${items.length || 1}] = {`;
      return listLines(open, items.length ? items : ["0"], "};", indent);
    },
  };
}

export function cModel(plan: ExportPlan, precision: ExportPrecision, banner: string[]): string {
  const syntax = cSyntax(precision);
  return sourceText([
    banner.map((line) => `// ${line}`),
    "// Call cistern_restore or cistern_reset on a state before its first step.",
    "#ifndef CISTERN_MODEL_H",
    "#define CISTERN_MODEL_H",
    "",
    ["stdbool", "stddef", "stdint"].map((header) => `#include <${header}.h>`),
    "",
    precision === "f32" ? "typedef float cistern_real;" : [
      "typedef double cistern_real;",
      syntax.comment("Some microcontrollers' compilers make a double as narrow as a float."),
      "typedef char cistern_needs_a_64_bit_double[sizeof(double) * 8 >= 64 ? 1 : -1];",
    ],
    constantLines(syntax, plan.constants),
    "",
    syntax.comment("All that changes while the model runs."),
    block(syntax, "typedef struct", [
      plan.fields.map(({ name, length, doc }) => [
        syntax.comment(doc),
        `cistern_real ${name}[${length}];`,
      ]),
      plan.continuous && [syntax.comment("Rows seen, counted to 2."), "size_t seen;"],
    ], "} cistern_state;"),
    kernel(plan, syntax, precision).map((routine) => ["", routineLines(syntax, routine)]),
    "",
    "#endif",
  ]);
}
