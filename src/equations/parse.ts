/** Splits a text into lines, and has Acorn parse each right-hand side. Nothing is evaluated. */
import { type AnyNode, Parser, tokTypes } from "../deps/acorn.ts";
import { CisternError, show } from "../support/mod.ts";

/** The most characters in one text, and the deepest nesting of brackets and operations. */
export const MAX_LENGTH = 10_000;
export const MAX_NESTING = 100;

/** A name: a letter, and then letters, digits and underscores. */
export const NAME = /^[A-Za-z]\w{0,63}$/;

/** One line of a user's text. */
export class SourceLine {
  /** `option` is the one that holds the text, and `number` counts from 1. */
  constructor(readonly option: string, readonly number: number, readonly text: string) {}

  /** The error for a mistake at `offset`, with the line quoted and the place marked. */
  mistake(offset: number, message: string): CisternError {
    const from = Math.max(0, Math.min(offset, this.text.search(/\S/)), offset - 50);
    const excerpt = this.text.slice(from, offset + 40).replaceAll("\t", " ").trimEnd();
    return new CisternError(
      `${this.option}, line ${this.number}, column ${offset + 1}: ${message}\n` +
        `  ${excerpt}\n  ${" ".repeat(offset - from)}^`,
    );
  }
}

/** A line as it was written. Positions are offsets into the line. */
export interface ParsedLine {
  source: SourceLine;
  name: string;
  start: number;
  derivative: boolean;
  value: AnyNode;
}

/** The members of Acorn's parser that its plugins use, and that its types leave out. */
interface Internals {
  start: number;
  type: unknown;
  keywords: RegExp;
  nextToken(): void;
  finishOp(type: unknown, size: number): void;
  parseExpression(): AnyNode;
  parseMaybeUnary(errors: unknown, sawUnary: boolean): AnyNode;
  raise(offset: number, message: string): never;
  unexpected(offset?: number): never;
}

const Base = Parser as unknown as new (options: object, text: string, start: number) => Internals;

export const TOO_DEEP = `brackets and operations may nest at most ${MAX_NESTING} deep.`;

/**
 * JavaScript's expressions, with `^` as the power, and with no keywords and no `--`. The class is
 * made on first use, because extending Acorn loads it.
 */
function formulaParser(): new (line: SourceLine, start: number) => Internals {
  return class extends Base {
    override keywords = /^$/;
    #depth = 0;

    constructor(readonly line: SourceLine, start: number) {
      super({ ecmaVersion: 2016, allowReserved: true, preserveParens: true }, line.text, start);
    }

    readToken_caret(): void {
      this.finishOp(tokTypes.starstar, 1);
    }

    readToken_plus_min(): void {
      this.finishOp(tokTypes.plusMin, 1);
    }

    /** JavaScript refuses a power after a sign. Hiding the sign makes −a^b mean −(a^b). */
    override parseMaybeUnary(errors: unknown): AnyNode {
      if (++this.#depth > MAX_NESTING) this.raise(this.start, TOO_DEEP);
      const node = super.parseMaybeUnary(errors, false);
      this.#depth--;
      return node;
    }

    override raise(offset: number, message: string): never {
      throw this.line.mistake(offset, message.replace(/^./, (first) => first.toLowerCase()));
    }

    raiseRecoverable(offset: number, message: string): never {
      this.raise(offset, message);
    }

    override unexpected(offset = this.start): never {
      const { text } = this.line;
      const [token] = text.slice(offset).match(/^[\w.]+|^\S/) ?? [];
      if (token) this.raise(offset, `${show(token)} was not expected here.`);
      const isOpen = text.split("(").length > text.split(")").length;
      this.raise(offset, isOpen ? 'a ")" is missing.' : "the line ends before its formula does.");
    }
  };
}

let FormulaParser: ReturnType<typeof formulaParser> | undefined;

/** What other languages write, and what this one has in its place. */
const ADVICE: Record<string, string> = {
  "**": "A power is written a^b.",
  "//": 'A comment starts with "#".',
  "/*": 'A comment starts with "#".',
  ";": "Give each assignment a line of its own.",
  "&": 'Comparisons give 1 or 0, so (a > 0) * (b > 0) is "and".',
  "|": 'Comparisons give 1 or 0, so max(a > 0, b > 0) is "or". The magnitude is abs(a).',
};
const FOREIGN = /\*\*|\/\/|\/\*|<!|[^\w \t.+\-*/^<>=!?:(),]/u;

/** The lines of `text` that hold more than a comment. */
export function sourceLines(option: string, text: string): SourceLine[] {
  if (text.length > MAX_LENGTH) {
    throw new CisternError(
      `${option} may have at most ${MAX_LENGTH} characters, got ${text.length}`,
    );
  }
  const lines = text.split(/\r\n?|\n/)
    .map((line, at) => new SourceLine(option, at + 1, line.split("#")[0].trimEnd()))
    .filter((line) => line.text);
  for (const line of lines) {
    const foreign = FOREIGN.exec(line.text);
    if (!foreign) continue;
    const message = `${show(foreign[0])} is no part of the language. ${ADVICE[foreign[0]] ?? ""}`;
    throw line.mistake(foreign.index, message.trimEnd());
  }
  return lines;
}

/** The formula that fills `line` from `start` on. */
export function parseFormula(line: SourceLine, start = 0): AnyNode {
  FormulaParser ??= formulaParser();
  const parser = new FormulaParser(line, start);
  parser.nextToken();
  const node = parser.parseExpression();
  if (parser.type !== tokTypes.eof) parser.unexpected();
  return node;
}

const LEFT_SIDE = /^(\s*)(?:d(\w+)\s*\/\s*dt|(\w+))\s*=(?!=)/;

/** The assignments of the text that `option` holds. */
export function parseLines(option: string, text: string): ParsedLine[] {
  return sourceLines(option, text).map((source) => {
    const [left, indent, derived, assigned] = LEFT_SIDE.exec(source.text) ?? [];
    if (!left) {
      throw source.mistake(
        source.text.search(/\S/),
        'a line must assign one name, as in "r = tanh(z)" or "v = v + z".',
      );
    }
    const name = derived ?? assigned, start = indent.length + (derived ? 1 : 0);
    if (!NAME.test(name)) {
      throw source.mistake(start, "a name starts with a letter, and has at most 64 characters.");
    }
    return { source, name, start, derivative: !!derived, value: parseFormula(source, left.length) };
  });
}
