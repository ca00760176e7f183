/** `model.rs`: a module that uses `core` alone. */
import { decimal, type ExportPrecision, listLines, quoted, unicodeEscape } from "../constants.ts";
import { kernel } from "../kernel.ts";
import type { ExportPlan } from "../plan.ts";
import { block, constantLines, routineLines, sourceText, type Syntax } from "../syntax.ts";

function rustSyntax(precision: ExportPrecision): Syntax {
  const indent = "    ";
  const literal = (value: number): string => decimal(value, precision);
  return {
    indent,
    literal,
    position: (element) => `${element} as usize`,
    sign: (variable) => `if ${variable} < 0.0 { -1.0 } else { 1.0 }`,
    field: (name) => `self.${name}`,
    variable: (name, type, value, isMutable) =>
      `let ${isMutable ? "mut " : ""}${name}: ${type === "real" ? "Real" : "usize"} = ${value};`,
    loop: (i, from, to) => `for ${i} in ${from}..${to}`,
    condition: (test) => `if ${test}`,
    call: (routine) => `self.${routine}()`,
    signature({ name, isPublic, rows = [], canFail }) {
      const parameters = rows.map((row) =>
        `, ${row.name}: &${row.isWritten ? "mut " : ""}[Real; ${row.length}]`
      );
      return `${isPublic ? "pub " : ""}fn ${name}(&mut self${parameters.join("")})` +
        (canFail ? " -> bool" : "");
    },
    comment: (text) => `/// ${text}`,
    constant({ name, type, value }) {
      if (typeof value === "number") {
        const typed = type === "real" ? `Real = ${literal(value)}` : `usize = ${value}`;
        return [`pub const ${name}: ${typed};`];
      }
      const items = value.map((x) =>
        typeof x === "string" ? quoted(x, unicodeEscape) : type === "reals" ? literal(x) : `${x}`
      );
      const element = type === "reals" ? "Real" : type === "texts" ? "&str" : type;
      // A `const` array may be copied wherever it is used; a `static` one exists once.
      return listLines(
        `pub static ${name}: [${element}; ${items.length}] = [`,
        items,
        "];",
        indent,
      );
    },
  };
}

export function rustModel(plan: ExportPlan, precision: ExportPrecision, banner: string[]): string {
  const syntax = rustSyntax(precision);
  const zeros = plan.fields.map(({ name, length }) => `${name}: [0.0; ${length}],`);
  return sourceText([
    banner.map((line) => `// ${line}`),
    "// It needs neither std nor alloc. Add it to a crate as `pub mod model;`.",
    "",
    syntax.comment("The type of the weights, the state and the rows."),
    `pub type Real = ${precision};`,
    constantLines(syntax, plan.constants),
    "",
    syntax.comment("All that changes while the model runs."),
    "#[derive(Clone)]",
    block(syntax, "pub struct State", [
      plan.fields.map(({ name, length, doc }) => [
        syntax.comment(doc),
        `pub ${name}: [Real; ${length}],`,
      ]),
      plan.continuous && [syntax.comment("Rows seen, counted to 2."), "pub seen: usize,"],
    ]),
    "",
    block(syntax, "impl State", [
      syntax.comment("Room for a state, as for a `static`. Call `restore` or `reset` before use."),
      block(syntax, "pub const BLANK: Self = Self", [zeros, plan.continuous && "seen: 0,"], "};"),
      "",
      syntax.comment("A state as it was when the model was exported."),
      block(syntax, "pub fn new() -> Self", [
        "let mut state = Self::BLANK;",
        "state.restore();",
        "state",
      ]),
      kernel(plan, syntax, precision).map((routine) => ["", routineLines(syntax, routine)]),
    ]),
  ]);
}
