/** Builds statements and arithmetic in a given syntax. */
import { block, type Code, type Syntax } from "./syntax.ts";

/** An expression, or a number to be spelled as a literal. */
type Operand = string | number;

/** `expression` with everything inside brackets removed. */
function outline(expression: string): string {
  const shorter = expression.replace(/\([^()]*\)|\[[^[\]]*\]/g, "#");
  return shorter === expression ? expression : outline(shorter);
}

export class Writer {
  readonly syntax: Syntax;

  constructor(syntax: Syntax) {
    this.syntax = syntax;
  }

  #text(operand: Operand): string {
    return typeof operand === "number" ? this.syntax.literal(operand) : operand;
  }

  /** One floating-point operation, bracketed so that every language does them in the same order. */
  op(left: Operand, operator: "+" | "-" | "*" | "/", right: Operand): string {
    const bracket = (operand: Operand, weaker: RegExp): string => {
      const text = this.#text(operand);
      return weaker.test(outline(text)) ? `(${text})` : text;
    };
    const expression = "+-".includes(operator)
      ? `${this.#text(left)} ${operator} ${bracket(right, / [-+] /)}`
      : `${bracket(left, / [-+] /)} ${operator} ${bracket(right, / [-+*/] /)}`;
    return this.syntax.round?.(expression) ?? expression;
  }

  /** base + left · right, with two roundings. */
  plusProduct(base: Operand, left: Operand, right: Operand): string {
    return this.op(base, "+", this.op(left, "*", right));
  }

  set(target: string, value: Operand): string {
    return `${target} = ${this.#text(value)};`;
  }

  constant(name: string, value: Operand): string {
    return this.syntax.variable(name, "real", this.#text(value), false);
  }

  variable(name: string, value: Operand): string {
    return this.syntax.variable(name, "real", this.#text(value), true);
  }

  /** An element of an index array. */
  lookUp(array: string, at: string): string {
    return this.syntax.position(`${array}[${at}]`);
  }

  /** An element of one of the state's arrays. */
  state(field: string, at: string): string {
    return `${this.syntax.field(field)}[${at}]`;
  }

  each(counter: string, count: string, ...body: Code[]): Code {
    return block(this.syntax, this.syntax.loop(counter, "0", count), body);
  }

  /** A loop over the span that entries `at` and `at` + 1 of the array `offsets` bound. */
  eachInSpan(counter: string, offsets: string, at: string, ...body: Code[]): Code {
    const [from, to] = [this.lookUp(offsets, at), this.lookUp(offsets, `${at} + 1`)];
    return block(this.syntax, this.syntax.loop(counter, from, to), body);
  }

  when(test: string, ...body: Code[]): Code {
    return block(this.syntax, this.syntax.condition(test), body);
  }

  call(routine: string): string {
    return `${this.syntax.call(routine)};`;
  }

  /** Returns false from the routine unless |value| ≤ limit, which NaN is not. */
  failBeyond(value: string, limit: Operand): Code {
    const bound = this.#text(limit);
    return this.when(`!(${value} >= -${bound} && ${value} <= ${bound})`, "return false;");
  }
}
