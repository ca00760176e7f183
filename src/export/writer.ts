/** Builds statements and arithmetic in a given syntax. */
import { block, type Code, type Routine, type Syntax } from "./syntax.ts";

/** An expression, or a number to be spelled as a literal. */
export type Operand = string | number;
type Operator = "+" | "-" | "*" | "/";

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
  op(left: Operand, operator: Operator, right: Operand): string {
    const bracket = (operand: Operand, weaker: RegExp): string => {
      const text = this.#text(operand);
      return weaker.test(outline(text)) ? `(${text})` : text;
    };
    const expression = "+-".includes(operator)
      ? `${this.#text(left)} ${operator} ${bracket(right, / [-+] /)}`
      : `${bracket(left, / [-+] /)} ${operator} ${bracket(right, / [-+*/] /)}`;
    return this.rounded(expression);
  }

  /** `expression` in the working precision, where the language's own arithmetic is wider. */
  rounded(expression: string): string {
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

  index(name: string, value: string, isMutable = false): string {
    return this.syntax.variable(name, "index", value, isMutable);
  }

  count(name: string, value: string | number, isMutable = false): string {
    return this.syntax.variable(name, "count", String(value), isMutable);
  }

  /** Adds left · right to `target`. */
  addProduct(target: string, left: Operand, right: Operand): string {
    return this.set(target, this.plusProduct(target, left, right));
  }

  /** Adds to `target`, or does another operation to it. */
  update(target: string, operator: Operator, value: Operand): string {
    return this.set(target, this.op(target, operator, value));
  }

  /** A comparison of reals. */
  test(left: Operand, relation: "<" | "<=" | "==" | ">=" | ">", right: Operand): string {
    return `${this.#text(left)} ${relation} ${this.#text(right)}`;
  }

  /** Declares `name` as |value|. */
  magnitude(name: string, value: string): Code {
    return [this.variable(name, value), this.when(this.test(name, "<", 0), `${name} = -${name};`)];
  }

  atLeast(target: string, least: Operand): Code {
    return this.when(this.test(target, "<", least), this.set(target, least));
  }

  atMost(target: string, most: Operand): Code {
    return this.when(this.test(target, ">", most), this.set(target, most));
  }

  /** Declares `name` as the polynomial in `x` with these coefficients, the constant first. */
  polynomial(name: string, x: string, coefficients: number[]): Code {
    const [highest, ...lower] = coefficients.toReversed();
    return [
      this.variable(name, highest),
      lower.map((coefficient) => this.set(name, this.plusProduct(coefficient, x, name))),
    ];
  }

  give(value: Operand): string {
    return `return ${this.#text(value)};`;
  }

  /** An element of an index array. */
  lookUp(array: string, at: string): string {
    return this.syntax.position(`${array}[${at}]`);
  }

  each(counter: string, count: string | number, ...body: Code[]): Code {
    return this.between(counter, "0", String(count), body);
  }

  /** A loop over the input columns c. */
  eachInput(...body: Code[]): Code {
    return this.each("c", "INPUT_DIM", body);
  }

  /** A loop over the output columns j. */
  eachOutput(...body: Code[]): Code {
    return this.each("j", "OUTPUT_DIM", body);
  }

  between(counter: string, from: string, to: string, ...body: Code[]): Code {
    return block(this.syntax, this.syntax.loop(counter, from, to), body);
  }

  /** A loop over the span that entries `at` and `at` + 1 of the array `offsets` bound. */
  eachInSpan(counter: string, offsets: string, at: string, ...body: Code[]): Code {
    return this.between(counter, this.lookUp(offsets, at), this.lookUp(offsets, `${at} + 1`), body);
  }

  when(test: string, ...body: Code[]): Code {
    return block(this.syntax, this.syntax.condition(test), body);
  }

  /** A call as an expression. The routine's rows are passed on under their own names. */
  apply(routine: Routine, ...scalars: Operand[]): string {
    const rows = routine.rows?.map(({ name }) => name) ?? [];
    return this.syntax.call(routine, [...scalars.map((each) => this.#text(each)), ...rows]);
  }

  call(routine: Routine, ...scalars: Operand[]): string {
    return `${this.apply(routine, ...scalars)};`;
  }

  /** Returns false from the routine if `other` does. */
  require(other: Routine): Code {
    return this.when(`!${this.apply(other)}`, "return false;");
  }

  /** Returns false from the routine unless |value| ≤ limit, which NaN is not. */
  failBeyond(value: string, limit: Operand): Code {
    const bound = this.#text(limit);
    return this.when(`!(${value} >= -${bound} && ${value} <= ${bound})`, "return false;");
  }
}
