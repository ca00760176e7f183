/** What a language must be able to say in order to hold the kernel. */
import type { Constant } from "./constants.ts";

/** Lines of code, nested as they were built. `false` stands for a part that is left out. */
export type Code = string | false | Code[];

/** A function of the state. */
export interface Routine {
  /** In snake case. */
  name: string;
  doc: string;
  isPublic?: boolean;
  /** The rows that it takes. `length` names a constant. */
  rows?: { name: string; length: string; isWritten?: boolean }[];
  /** Whether it returns a flag. */
  canFail?: boolean;
  body: Code;
}

export interface Syntax {
  indent: string;
  literal(value: number): string;
  /** Set where arithmetic is wider than the model's, and must be rounded after each operation. */
  round?: (expression: string) => string;
  /** An element of an index array, as the type that arrays are indexed by. */
  position(element: string): string;
  /** 1 or −1 as a real, by the sign of a variable, and without a branch to mispredict. */
  sign(variable: string): string;
  field(name: string): string;
  variable(name: string, type: "real" | "index", value: string, isMutable: boolean): string;
  /** The head of a block that counts from `from` up to `to`. */
  loop(counter: string, from: string, to: string): string;
  /** The head of a conditional block. */
  condition(test: string): string;
  call(routine: string): string;
  /** The head of a routine. */
  signature(routine: Routine): string;
  comment(text: string): string;
  constant(constant: Constant): string[];
}

export function flatten(code: Code): string[] {
  if (code === false) return [];
  return typeof code === "string" ? [code] : code.flatMap(flatten);
}

export function block(syntax: Syntax, head: string, body: Code, end = "}"): string[] {
  return [`${head} {`, ...flatten(body).map((line) => line && syntax.indent + line), end];
}

export function routineLines(syntax: Syntax, routine: Routine): Code {
  return [syntax.comment(routine.doc), block(syntax, syntax.signature(routine), routine.body)];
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
