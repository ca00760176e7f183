/** JSON and JSON Lines, in the shapes that pandas, Polars and web services write. */
import {
  checkShape,
  kindOf,
  type RawTable,
  type ReadOptions,
  rowPlace,
  setting,
  TableBuilder,
} from "../../series/mod.ts";
import { CisternError, isFields, parseJson, show, suggestion } from "../../support/mod.ts";

type Fields = Record<string, unknown>;

/** A table whose cells are still JSON values. */
interface Grid {
  names: string[];
  count: number;
  row(at: number): unknown[];
  /** How many elements come before the first row. */
  skipped?: number;
}

const DEEPEST = 4;

const isNested = (value: unknown): value is object => typeof value === "object" && value !== null;
const isLabel = (key: string): boolean => kindOf(key) === "value";

/** Whether text starts as JSON does, and not as a header such as `[s],[V]`. */
export function looksLikeJson(head: string): boolean {
  const text = head.replace(/^(?:\s|\/\/.*\n)+/, "");
  return /^(?:\{\s*(?:["'}]|\/[/*])|\[\s*(?:[-\d"[\]{]|\/[/*]|null|NaN|true|false))/.test(text);
}

/** Python writes NaN and Infinity, which JSON lacks. */
function standard(text: string): string {
  if (!/NaN|Infinity/.test(text)) return text;
  return text.replace(
    /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|Infinity/g,
    (token) => token === "NaN" ? "null" : token === "Infinity" ? "1e999" : token,
  );
}

/** The slow way, which allows comments and trailing commas and tells where a mistake is. */
async function parseLeniently(text: string, firstLine: number): Promise<unknown> {
  const { parse, printParseErrorCode } = await import("../../deps/jsonc.ts");
  const errors: Parameters<typeof parse>[1] = [];
  let value;
  try {
    value = parse(text, errors, { allowTrailingComma: true });
  } catch (cause) {
    throw new CisternError("its JSON is nested too deeply.", { cause });
  }
  if (errors.length === 0) return value;
  const [{ error, offset }] = errors;
  const line = firstLine + text.slice(0, offset).split(/\r\n?|\n/).length - 1;
  const found = offset < text.length ? show(text.slice(offset, offset + 20)) : "the end";
  throw new CisternError(
    `line ${line} is not valid JSON: ${printParseErrorCode(error)} at ${found}.`,
  );
}

/** A document; or the documents of JSON Lines as a list, with the line of each. */
async function parseDocument(text: string): Promise<{ value: unknown; lines?: number[] }> {
  const whole = parseJson(text);
  if (whole !== undefined) return { value: whole };
  const entries = text.split(/\r\n?|\n/).map((line, at) => ({ line: line.trim(), number: at + 1 }))
    .filter(({ line }) => line && !line.startsWith("//"));
  if (entries.length < 2 || parseJson(entries[0].line) === undefined) {
    return { value: await parseLeniently(text, 1) };
  }
  const value = [];
  for (const { line, number } of entries) {
    value.push(parseJson(line) ?? await parseLeniently(line, number));
  }
  return { value, lines: entries.map(({ number }) => number) };
}

/** A record's values by name, with those of nested lists and objects as `a.b`. */
function flatten(
  record: object,
  into = new Map<string, unknown>(),
  prefix = "",
  depth = 0,
): Map<string, unknown> {
  for (const [key, value] of Object.entries(record)) {
    if (isNested(value) && depth < DEEPEST) flatten(value, into, `${prefix}${key}.`, depth + 1);
    else into.set(prefix + key, value);
  }
  return into;
}

function fromList(list: unknown[], place: (row: number) => string, given?: string[]): Grid {
  const [first] = list;
  const odd = list.findIndex((row) =>
    isFields(first) !== isFields(row) || Array.isArray(first) !== Array.isArray(row) ||
    Array.isArray(first) && first.length !== (row as unknown[]).length
  );
  if (odd >= 0) {
    throw new CisternError(
      `${place(odd)} is ${show(list[odd])}, unlike the first, ${show(first)}.`,
    );
  }
  if (isFields(first)) {
    const keys = new Set<string>();
    for (const record of list) {
      for (const key of flatten(record as Fields).keys()) keys.add(key);
      checkShape(list.length, keys.size);
    }
    const names = [...keys];
    const row = (at: number): unknown[] => {
      const cells = flatten(list[at] as Fields);
      return names.map((name) => cells.get(name));
    };
    return { names, count: list.length, row };
  }
  if (!Array.isArray(first)) {
    return { names: given?.slice(0, 1) ?? [""], count: list.length, row: (at) => [list[at]] };
  }
  const skipped = Number(
    !given && first.every((cell) => typeof cell === "string" && !isLabel(cell)),
  );
  return {
    names: first.map((cell, at) => skipped ? cell : given?.[at] ?? ""),
    count: list.length - skipped,
    row: (at) => list[at + skipped] as unknown[],
    skipped,
  };
}

/** An object of objects: columns of labelled cells, or labelled rows. The labels come first. */
function fromLabelled(fields: Record<string, Fields>): Grid {
  const outer = Object.keys(fields);
  const inner = [...new Set(outer.flatMap((key) => Object.keys(fields[key])))];
  const byRow = outer.every(isLabel) && (!inner.every(isLabel) || outer.length > inner.length);
  const [labels, names] = byRow ? [outer, inner] : [inner, outer];
  const cell = (label: string, name: string): unknown =>
    byRow ? fields[label][name] : fields[name][label];
  return {
    names: ["index", ...names],
    count: labels.length,
    row: (at) => [labels[at], ...names.map((name) => cell(labels[at], name))],
  };
}

function fromFields(fields: Fields, depth: number): Grid {
  const { columns, data, index } = fields;
  if (Array.isArray(columns) && Array.isArray(data) && !columns.some(isNested)) {
    const grid = fromList(data, rowPlace, columns.map(String));
    if (!Array.isArray(index)) return grid;
    return { ...grid, names: ["index", ...grid.names], row: (at) => [index[at], ...grid.row(at)] };
  }
  const keys = Object.keys(fields);
  if (keys.length && keys.every((key) => isLabel(key) && !isNested(fields[key]))) {
    return fromLabelled({ "": fields });
  }
  const lists = keys.filter((key) => Array.isArray(fields[key]));
  const listAt = (key: string): unknown[] => fields[key] as unknown[];
  const tables = lists.filter((key) => isNested(listAt(key)[0]));
  if (tables.length === 1) return fromList(listAt(tables[0]), rowPlace);
  if (tables.length === 0 && new Set(lists.map((key) => listAt(key).length)).size === 1) {
    return {
      names: lists,
      count: listAt(lists[0]).length,
      row: (at) => lists.map((key) => listAt(key)[at]),
    };
  }
  const objects = keys.filter((key) => isFields(fields[key]));
  if (lists.length === 0 && objects.length) {
    const flat = objects.every((key) => !Object.values(fields[key] as Fields).some(isNested));
    if (flat && objects.length === keys.length) {
      return fromLabelled(fields as Record<string, Fields>);
    }
    if (objects.length === 1 && depth < DEEPEST) {
      return fromFields(fields[objects[0]] as Fields, depth + 1);
    }
  }
  const candidates = [...lists, ...objects];
  if (candidates.length === 0) return fromList([fields], rowPlace);
  const listed = candidates.slice(0, 12)
    .map((key) => `${show(key)} (${Object.keys(fields[key] as object).length} entries)`);
  const remedy = `Choose one, as in ${setting("array", candidates[0])}.`;
  throw new CisternError(`its keys ${listed.join(", ")} do not make one table. ${remedy}`);
}

/** The part of a document at a key, or at a path such as `result.rows`. */
function partAt(document: unknown, path: string): unknown {
  const keys = isFields(document) && Object.hasOwn(document, path) ? [path] : path.split(".");
  return keys.reduce((part, key) => {
    if (isNested(part) && Object.hasOwn(part, key)) return (part as Fields)[key];
    const known = isFields(part) ? Object.keys(part) : [];
    throw new CisternError(
      `it has no key ${show(key)} among ${show(known)}.${suggestion(key, known)}`,
    );
  }, document);
}

/** Reads JSON or JSON Lines. */
export async function readJson(text: string, options: ReadOptions): Promise<RawTable> {
  const { value, lines } = await parseDocument(standard(text));
  const part = options.array === undefined ? value : partAt(value, options.array);
  const place = lines && part === value ? (row: number) => `line ${lines[row]}` : rowPlace;
  if (!isNested(part)) throw new CisternError(`it holds ${show(part)}, not a table.`);
  const { names, count, row, skipped = 0 } = Array.isArray(part)
    ? fromList(part, place)
    : fromFields(part as Fields, 0);
  const builder = new TableBuilder(names, count, options);
  for (let at = 0; at < count; at++) builder.add(row(at));
  return builder.finish((at) => place(at + skipped));
}
