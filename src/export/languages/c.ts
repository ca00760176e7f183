/** `model.h`: C99 with no heap and no library. */
import {
  type Constant,
  constantBytes,
  decimal,
  elementTexts,
  type ExportPrecision,
  listLines,
  withoutLearning,
} from "../constants.ts";
import {
  block,
  type Code,
  constantLines,
  fieldBytes,
  flatten,
  freeName,
  renamed,
  routineLines,
  sourceFile,
  type SourceJob,
  stateTypes,
  type Syntax,
} from "../syntax.ts";

/** What an AVR's ordinary reads of flash can reach. */
const NEAR_FLASH_BYTES = 65_535;
const MAX_AVR_RAM = 16_384;

/** Each kind of table, with the macro that reads it, and what that does on an AVR. */
const READERS: Partial<Record<Constant["type"], [string, string]>> = {
  reals: ["CISTERN_REAL", "pgm_read_float"],
  u16: ["CISTERN_U16", "pgm_read_word"],
  u32: ["CISTERN_U32", "pgm_read_dword"],
};

/** Octal escapes end after three digits, whereas hexadecimal ones run on into the next character. */
function octalEscape(character: string): string {
  const bytes = Array.from(new TextEncoder().encode(character));
  return bytes.map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
}

/** `storage` follows the name of each table of numbers. */
export function cSyntax(precision: ExportPrecision, real: string, storage = ""): Syntax {
  const indent = "    ";
  const types = { real, index: "size_t", count: "uint32_t", flag: "bool" };
  const elements = { u16: "uint16_t", u32: "uint32_t", reals: real, texts: "char *const" };
  const literal = (value: number): string =>
    decimal(value, precision) + (precision === "f32" ? "f" : "");
  return {
    indent,
    literal,
    position: (element) => element,
    cast: (variable, type) => `(${types[type]})${variable}`,
    wrapping: (left, operator, right) =>
      `${operator === "*" ? `(${left})` : left} ${operator} ${right}`,
    sign: (variable) => `(${real})(1 - 2 * (${variable} < 0))`,
    field: (name) => `state->${name}`,
    variable: (name, type, value, isMutable) =>
      `${isMutable ? "" : "const "}${types[type]} ${name} = ${value};`,
    loop: (i, from, to) => `for (size_t ${i} = ${from}; ${i} < ${to}; ${i}++)`,
    condition: (test) => `if (${test})`,
    call: (routine, args) =>
      `cistern_${freeName(routine)}(${[...routine.owner ? ["state"] : [], ...args].join(", ")})`,
    signature(routine) {
      const { owner, scalars = {}, rows = [], gives } = routine;
      const parameters = [
        ...owner ? [`cistern_${owner} *state`] : [],
        ...Object.entries(scalars).map(([name, type]) => `${types[type]} ${name}`),
        ...rows.map((row) => `${row.isWritten ? "" : "const "}${real} ${row.name}[${row.length}]`),
      ];
      return `static inline ${gives ? types[gives] : "void"} cistern_${freeName(routine)}` +
        `(${parameters.join(", ")})`;
    },
    unusedState: "(void)state;",
    comment: (text) => `/* ${text} */`,
    constant(constant) {
      const { name, type, value } = constant;
      if (typeof value === "number") {
        return [`#define ${name} ${type === "real" ? literal(value) : value}`];
      }
      const items = elementTexts(constant, literal, octalEscape);
      // C has no empty arrays.
      const declared = `${elements[type as keyof typeof elements]} ${name}[${items.length || 1}]`;
      const open = `static const ${declared}${type === "texts" ? "" : storage} = {`;
      return listLines(open, items.length ? items : ["0"], "};", indent);
    },
  };
}

/** `line` with each element of a table read through the macro for its type. */
function throughReaders(line: string, types: Map<string, Constant["type"]>): string {
  const closers: string[] = [];
  return line.replace(/(\w*)\[|\]/g, (token, name?: string) => {
    if (name === undefined) return closers.pop()!;
    const reader = types.has(name) && READERS[types.get(name)!]?.[0];
    closers.push(reader ? "])" : "]");
    return reader ? `${reader}(${token}` : token;
  });
}

/** A string, in which a user's quotes are escaped, or the name of a header. */
const VERBATIM = /("[^"'\n]*"|#include.*)/;

/** A C file: the banner, and then `code` with the names of the model given their prefix. */
export function cFile({ banner, kernel, prefix }: SourceJob, code: Code): string {
  if (!prefix) return sourceFile(banner, code);
  const [names, capitals] = [
    new Set(kernel.constants.map(({ name }) => name)),
    prefix.toUpperCase(),
  ];
  const prefixed = (text: string): string =>
    renamed(text, names, (name) => `${capitals}_${name}`)
      .replace(/\bcistern_/g, () => `${prefix}_`).replace(/\bCISTERN_/g, () => `${capitals}_`);
  const parts = flatten(code).join("\n").split(VERBATIM);
  return sourceFile(banner, parts.map((part, at) => at % 2 ? part : prefixed(part)).join(""));
}

function flashLines(syntax: Syntax, bytes: number): Code {
  const readers = Object.values(READERS);
  return [
    syntax.comment("An AVR would copy its constants to RAM. There, read a table through these."),
    "#ifdef __AVR__",
    bytes > NEAR_FLASH_BYTES &&
    `#error "This model has ${bytes} bytes of constants, which is too many for an AVR."`,
    "#include <avr/pgmspace.h>",
    "#define CISTERN_FLASH PROGMEM",
    readers.map(([name, read]) => `#define ${name}(element) ${read}(&(element))`),
    "#else",
    "#define CISTERN_FLASH",
    readers.map(([name]) => `#define ${name}(element) (element)`),
    "#endif",
  ];
}

export function cModel(job: SourceJob): string {
  const { plan, precision } = job;
  const syntax = cSyntax(precision, "cistern_real", " CISTERN_FLASH");
  const kernel = plan(syntax, precision);
  const { constants } = kernel;
  const types = new Map(constants.map(({ name, type }) => [name, type]));
  const parts = stateTypes(kernel).map(([owner, fields, doc]) => [
    "",
    syntax.comment(doc),
    block(
      syntax,
      "typedef struct",
      fields.map((field) => [
        syntax.comment(field.doc),
        field.type === "reals"
          ? `cistern_real ${field.name}[${field.length}];`
          : `${field.type === "index" ? "size_t" : "uint32_t"} ${field.name};`,
      ]),
      `} cistern_${owner};`,
    ),
  ]);
  const printRoutines = (isLearner: boolean): Code =>
    kernel.routines.filter(({ owner }) => (owner === "learner") === isLearner).map((routine) => {
      const body = flatten(routine.body).map((line) => throughReaders(line, types));
      return ["", routineLines(syntax, { ...routine, body })];
    });
  return cFile(job, [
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
    "",
    flashLines(syntax, constantBytes(withoutLearning(constants), precision)),
    constantLines(syntax, withoutLearning(constants)),
    [parts[0], printRoutines(false)],
    parts.length > 1 && [
      "",
      syntax.comment("No AVR has room for more, and some compilers refuse even so large a type."),
      `#if !defined(__AVR__) || ${fieldBytes(kernel.fields.learner!, precision)} < ${MAX_AVR_RAM}`,
      constantLines(syntax, constants.filter(({ owner }) => owner === "learner")),
      [parts[1], printRoutines(true)],
      "#endif",
    ],
    "",
    "#endif",
  ]);
}
