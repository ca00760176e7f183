/** Collects the constants, the state and the routines of one model, under names of its own. */
import { type Constant, type ExportPrecision, reals } from "../constants.ts";
import {
  type Code,
  type Field,
  flatten,
  type Kernel,
  type Owner,
  renamed,
  type Routine,
  type Syntax,
} from "../syntax.ts";
import { Writer } from "../writer.ts";

/** The element of an array at an index. */
export type Elements = (at: string) => string;

const CALL = /\b[a-z][\w.]*(?=\()/g;

/** A kernel being written. Whatever is declared again under the same name is kept once. */
export class Draft {
  readonly constants = new Map<string, Constant>();
  readonly routines = new Map<string, Routine>();
  readonly fields: Kernel["fields"] = {};

  constructor(readonly syntax: Syntax, readonly precision: ExportPrecision) {}

  /** The kernel without the routines that nothing calls, which compilers would warn of. */
  finish(): Kernel {
    const routines: Routine[] = [];
    const called = new Set<string>();
    for (const routine of [...this.routines.values()].reverse()) {
      const [head] = this.syntax.call(routine, []).split("(");
      if (!routine.isPublic && !called.has(head)) continue;
      routines.unshift(routine);
      for (const name of flatten(routine.body).join("\n").match(CALL) ?? []) called.add(name);
    }
    return { constants: [...this.constants.values()], fields: this.fields, routines };
  }
}

/** Code is written with plain names. In a model of a combination they all get its prefix. */
export class Scope extends Writer {
  /** What sets this model's state to zero, and to what it was when it was exported. */
  readonly onReset: Code[] = [];
  readonly onRestore: Code[] = [];
  /** What follows each row of a free run. */
  readonly onForecast: Code[] = [];
  readonly #names = new Set<string>();

  constructor(readonly draft: Draft, readonly owner: Owner = "state", readonly prefix = "") {
    super(draft.syntax);
  }

  get precision(): ExportPrecision {
    return this.draft.precision;
  }

  member(at: number): Scope {
    return new Scope(this.draft, this.owner, `${this.prefix}m${at}_`);
  }

  #link = (text: string): string =>
    this.prefix ? renamed(text, this.#names, (name) => this.prefix.toUpperCase() + name) : text;

  /** Constants must be declared before the fields and the routines that name them. */
  declare(...constants: Constant[]): void {
    for (const { name } of constants) this.#names.add(name);
    for (const constant of constants) {
      const name = this.#link(constant.name);
      if (this.draft.constants.has(name)) continue;
      this.draft.constants.set(name, { ...constant, name, owner: this.owner });
    }
  }

  #field(field: Field): string {
    const name = this.prefix + field.name;
    (this.draft.fields[this.owner] ??= []).push({ ...field, name });
    return this.syntax.field(name);
  }

  /** An array in the state, which is neither reset nor restored. */
  array(name: string, count: number, doc: string, length = String(count)): Elements {
    const field = this.#field({ type: "reals", name, count, doc, length: this.#link(length) });
    return (at) => `${field}[${at}]`;
  }

  /** An array in the state that is zero at rest, and `initial` now. */
  memory(name: string, initial: ArrayLike<number>, doc: string): Elements {
    const element = this.array(name, initial.length, doc);
    this.remember(`INITIAL_${name.toUpperCase()}_DATA`, initial, element, doc);
    return element;
  }

  /** An array in the state that is `initial` now, and that a reset leaves alone. */
  kept(name: string, initial: ArrayLike<number>, doc: string): Elements {
    const element = this.array(name, initial.length, doc);
    this.onRestore.push(Array.from(initial, (value, at) => this.set(element(`${at}`), value)));
    return element;
  }

  /** Has `element` reset to zero, and restored to `initial`, which the constant `table` holds. */
  remember(table: string, initial: ArrayLike<number>, element: Elements, doc: string): void {
    if (initial.length === 0) return;
    this.declare(reals(table, initial, doc));
    const fill = (value: string | number): Code =>
      this.each("i", initial.length, this.set(element("i"), value));
    this.onReset.push(fill(0));
    this.onRestore.push(fill(`${table}[i]`));
  }

  /** A whole number in the state that is zero at rest, and `initial` now. */
  counter(name: string, type: "index" | "count", initial: number | string, doc: string): string {
    const field = this.#field({ type, name, doc });
    this.onReset.push(`${field} = 0;`);
    this.onRestore.push(`${field} = ${initial};`);
    return field;
  }

  /** Only the outermost model's routines can be public. */
  routine(draft: Omit<Routine, "owner"> & { owner?: null }): Routine {
    const routine = {
      owner: this.owner,
      ...draft,
      name: this.prefix + draft.name,
      isPublic: draft.isPublic && !this.prefix,
      body: flatten(draft.body).map(this.#link),
    };
    this.draft.routines.set(`${routine.owner} ${routine.name}`, routine);
    return routine;
  }
}

export const concat = (arrays: ArrayLike<number>[]): number[] =>
  arrays.flatMap((each) => Array.from(each));
