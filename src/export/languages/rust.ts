/** `model.rs`: a module that uses `core` alone. */
import { decimal, elementTexts, type ExportPrecision, listLines } from "../constants.ts";
import {
  block,
  type Code,
  constantLines,
  type Owner,
  routineLines,
  sourceFile,
  type SourceJob,
  stateTypes,
  type Syntax,
  typeName,
} from "../syntax.ts";

const TYPES = { real: "Real", index: "usize", count: "u32", flag: "bool" };

function rustSyntax(precision: ExportPrecision): Syntax {
  const indent = "    ";
  const literal = (value: number): string => decimal(value, precision);
  return {
    indent,
    literal,
    position: (element) => `${element} as usize`,
    cast: (variable, type) => `${variable} as ${TYPES[type]}`,
    wrapping: (left, operator, right) =>
      operator === "+" || operator === "*"
        ? `u32::wrapping_${operator === "+" ? "add" : "mul"}(${left}, ${right})`
        : `${left} ${operator} ${right}`,
    sign: (variable) => `if ${variable} < 0.0 { -1.0 } else { 1.0 }`,
    field: (name) => `self.${name}`,
    variable: (name, type, value, isMutable) =>
      `let ${isMutable ? "mut " : ""}${name}: ${TYPES[type]} = ${value};`,
    loop: (i, from, to) => `for ${i} in ${from}..${to}`,
    condition: (test) => `if ${test}`,
    call: ({ name, owner }, args) => `${owner ? "self." : ""}${name}(${args.join(", ")})`,
    signature({ name, isPublic, owner, scalars = {}, rows = [], gives }) {
      const parameters = [
        ...owner ? ["&mut self"] : [],
        ...Object.entries(scalars).map(([name, type]) => `${name}: ${TYPES[type]}`),
        ...rows.map((row) => `${row.name}: &${row.isWritten ? "mut " : ""}[Real; ${row.length}]`),
      ];
      return `${isPublic ? "pub " : ""}fn ${name}(${parameters.join(", ")})` +
        (gives ? ` -> ${TYPES[gives]}` : "");
    },
    comment: (text) => `/// ${text}`,
    constant(constant) {
      const { name, type, value } = constant;
      if (typeof value === "number") {
        const typed = type === "real" ? `Real = ${literal(value)}` : `usize = ${value}`;
        return [`pub const ${name}: ${typed};`];
      }
      const items = elementTexts(constant, literal);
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

export function rustModel({ plan, precision, banner }: SourceJob): string {
  const syntax = rustSyntax(precision);
  const kernel = plan(syntax, precision);
  const printRoutines = (owner: Owner | null): Code =>
    kernel.routines.filter((routine) => routine.owner === owner)
      .map((routine) => ["", routineLines(syntax, routine)]);
  return sourceFile(banner, [
    "// It needs neither std nor alloc. Add it to a crate as `pub mod model;`.",
    "",
    syntax.comment("The type of the weights, the state and the rows."),
    `pub type Real = ${precision};`,
    constantLines(syntax, kernel.constants),
    printRoutines(null),
    stateTypes(kernel).map(([owner, fields, doc]) => [
      "",
      syntax.comment(doc),
      "#[derive(Clone)]",
      block(
        syntax,
        `pub struct ${typeName(owner)}`,
        fields.map((field) => [
          syntax.comment(field.doc),
          `pub ${field.name}: ${
            field.type === "reals" ? `[Real; ${field.length}]` : TYPES[field.type]
          },`,
        ]),
      ),
      "",
      block(syntax, `impl ${typeName(owner)}`, [
        syntax.comment("Room for one, as for a `static`. Call `restore` or `reset` before use."),
        block(
          syntax,
          "pub const BLANK: Self = Self",
          fields.map((field) =>
            `${field.name}: ${field.type === "reals" ? `[0.0; ${field.length}]` : 0},`
          ),
          "};",
        ),
        "",
        syntax.comment("One as it was when the model was exported."),
        block(syntax, "pub fn new() -> Self", [
          "let mut state = Self::BLANK;",
          "state.restore();",
          "state",
        ]),
        printRoutines(owner),
      ]),
    ]),
  ]);
}
