/** What a language must be able to say in order to hold the kernel. */
import { sum } from "../support/mod.ts";
import { type Constant, type ExportPrecision, REAL_BYTES } from "./constants.ts";

/** Lines of code, nested as they were built. What is no text or list is a part that is left out. */
export type Code = string | false | null | undefined | Code[];

/** A real; what arrays are indexed by, which may have 16 bits; or a counter of 32 bits. */
export type Scalar = "real" | "index" | "count";

/** The types that hold what changes. A learner is a state with a readout of its own. */
export type Owner = "state" | "learner";

/** A part of the state. `length` is an expression in the constants, which comes to `count`. */
export type Field =
  & { name: string; doc: string }
  & ({ type: "reals"; length: string; count: number } | { type: "index" | "count" });

const COUNTER_BYTES = 4;

export function fieldBytes(fields: Field[], precision: ExportPrecision): number {
  return sum(
    fields.map((field) =>
      field.type === "reals" ? field.count * REAL_BYTES[precision] : COUNTER_BYTES
    ),
  );
}

/** A row that a routine takes. `length` names a constant. */
export interface Row {
  name: string;
  length: string;
  isWritten?: boolean;
}

export interface Routine {
  /** In snake case. */
  name: string;
  doc: string;
  isPublic?: boolean;
  /** What it is a function of. Null for a function of its arguments alone. */
  owner: Owner | null;
  /** Its arguments, which come before the rows. */
  scalars?: Record<string, Scalar>;
  rows?: Row[];
  gives?: "flag" | Scalar;
  body: Code;
}

export interface Syntax {
  indent: string;
  literal(value: number): string;
  /** Set where arithmetic is wider than the model's, and must be rounded after each operation. */
  round?: (expression: string) => string;
  /** An element of an index array, as the type that arrays are indexed by. */
  position(element: string): string;
  /** A variable as another type. A real is rounded towards zero. */
  cast(variable: string, type: Scalar): string;
  /** An operation on counts, modulo 2³². */
  wrapping(left: string, operator: "+" | "*" | "^" | ">>", right: string): string;
  /** 1 or −1 as a real, by the sign of a variable, and without a branch to mispredict. */
  sign(variable: string): string;
  field(name: string): string;
  variable(name: string, type: Scalar, value: string, isMutable: boolean): string;
  /** The head of a block that counts from `from` up to `to`. */
  loop(counter: string, from: string, to: string): string;
  /** The head of a conditional block. */
  condition(test: string): string;
  call(routine: Routine, args: string[]): string;
  /** The head of a routine. */
  signature(routine: Routine): string;
  /** What keeps a compiler from warning of a routine that does not read its state. */
  unusedState?: string;
  comment(text: string): string;
  constant(constant: Constant): string[];
}

/** All that a language prints. Routines come before those that call them. */
export interface Kernel {
  constants: Constant[];
  fields: Partial<Record<Owner, Field[]>>;
  routines: Routine[];
}

/** Writes the kernel in a language. Its constants and its fields are the same in all of them. */
export type ExportPlan = (syntax: Syntax, precision: ExportPrecision) => Kernel;

/** What the files of an export are printed from. */
export interface SourceJob {
  plan: ExportPlan;
  precision: ExportPrecision;
  /** What `plan` gives, for its constants and fields. */
  kernel: Kernel;
  /** The constants of the program around it. Their reals are f64, whatever the model's are. */
  program: Constant[];
  /** The comment that a file starts with. */
  banner: string[];
  /** What the names in C start with, if not the usual ones. */
  prefix?: string;
}

/** The name of a routine in a language without methods. */
export function freeName({ name, owner }: Routine): string {
  return owner === "learner" && name !== "learn" ? `learner_${name}` : name;
}

export const typeName = (owner: Owner): string => owner[0].toUpperCase() + owner.slice(1);

/** `text` with `rename` applied to each of `names` in it. The names of constants are in capitals. */
export function renamed(
  text: string,
  names: ReadonlySet<string>,
  rename: (name: string) => string,
): string {
  return text.replace(/\b[A-Z][A-Z\d_]+\b/g, (name) => names.has(name) ? rename(name) : name);
}

export function flatten(code: Code): string[] {
  return typeof code === "string" ? [code] : code ? code.flatMap(flatten) : [];
}

export function block(syntax: Syntax, head: string, body: Code, end = "}"): string[] {
  return [`${head} {`, ...flatten(body).map((line) => line && syntax.indent + line), end];
}

export function routineLines(syntax: Syntax, routine: Routine): Code {
  const isIdle = !!routine.owner && !flatten(routine.body).some((line) => /\bstate\b/.test(line));
  const body = [isIdle && syntax.unusedState, routine.body];
  return [syntax.comment(routine.doc), block(syntax, syntax.signature(routine), body)];
}

/** A constant without a comment belongs with the one before it. */
export function constantLines(syntax: Syntax, constants: Constant[]): Code {
  return constants.map((each) => [
    each.doc !== undefined && ["", syntax.comment(each.doc)],
    syntax.constant(each),
  ]);
}

export function sourceText(code: Code): string {
  return flatten(code).join("\n") + "\n";
}

/** `code` under the comment that every exported file starts with. */
export const sourceFile = (banner: string[], code: Code): string =>
  sourceText([banner.map((line) => `// ${line}`), code]);

const OWNER_DOCS: Record<Owner, string> = {
  state: "All that changes while the model runs.",
  learner:
    "A state with a readout of its own, which goes on learning. Restore it before any reset.",
};

/** Each type of state that a kernel has, with its fields and its comment. */
export function stateTypes({ fields }: Kernel): [Owner, Field[], string][] {
  const owners = Object.keys(fields) as Owner[];
  return owners.map((owner) => [owner, fields[owner]!, OWNER_DOCS[owner]]);
}
