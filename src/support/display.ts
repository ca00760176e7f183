import { printable, printableLines } from "./errors.ts";

/** The method that Deno's Jupyter kernel calls on the value that ends a cell. */
export const JUPYTER_DISPLAY: unique symbol = Symbol.for("Jupyter.display");

/** One value in several media types, of which a notebook shows the richest that it can. */
export type DisplayBundle = Record<string, string>;

/** A summary in rows and columns. Numbers are shown to five significant digits. */
export interface Table {
  title: string;
  header?: readonly string[];
  rows: readonly (readonly unknown[])[];
  /** A remark under the table. */
  note?: string;
}

/** Makes text safe in HTML or XML content and in quoted attributes. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A whole number in full, and any other to `digits` significant digits. */
export function formatNumber(value: number, digits = 5): string {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size < 1e-3 || size >= 1e9 ? rounded.toExponential() : String(rounded);
}

/** A number with its noun: "1 run", "2 runs". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}

function cellText(value: unknown): string {
  if (typeof value === "number") return formatNumber(value);
  if (value === null || value === undefined) return "";
  if (typeof value !== "object") return String(value);
  return Deno.inspect(value, { breakLength: Infinity, compact: true, iterableLimit: 12 });
}

/** A table as plain HTML, which takes the notebook's theme, and as aligned text. */
export function tableBundle({ title, header, rows, note }: Table): DisplayBundle {
  const lines = [...header ? [header] : [], ...rows]
    .map((row) => row.map((cell) => printable(cellText(cell))));
  const columns = (lines[0] ?? []).map((_, at) => ({
    width: lines.reduce((widest, line) => Math.max(widest, line[at]?.length ?? 0), 0),
    numeric: header !== undefined && rows.some((row) => typeof row[at] === "number"),
  }));
  const text = lines.map((line) =>
    line.map((cell, at) => {
      const { width = 0, numeric = false } = columns[at] ?? {};
      return numeric ? cell.padStart(width) : cell.padEnd(width);
    }).join("  ").trimEnd()
  );
  const html = lines.map((line, position) => {
    const tag = header && position === 0 ? "th" : "td";
    const cells = line.map((cell, at) => {
      const side = columns[at]?.numeric ? "right" : "left";
      return `<${tag} style="text-align:${side}">${notebookText(cell)}</${tag}>`;
    });
    return `<tr>${cells.join("")}</tr>`;
  });
  const head = header ? `<thead>${html.shift()}</thead>` : "";
  return {
    "text/html": `<div><strong>${notebookText(title)}</strong>` +
      `<table style="margin:0.4em 0">${head}<tbody>${html.join("")}</tbody></table>` +
      `${note ? `<small>${notebookText(note)}</small>` : ""}</div>`,
    "text/plain": [printable(title), ...text, ...note ? [printableLines(note)] : []].join("\n"),
  };
}

/** `result`, which stays plain data, shown as a table in a notebook and by `console.log`. */
export function withDisplay<Result extends object>(result: Result, table: () => Table): Result {
  return Object.defineProperties(result, {
    [JUPYTER_DISPLAY]: { value: () => tableBundle(table()) },
    [Symbol.for("Deno.customInspect")]: { value: () => tableBundle(table())["text/plain"] },
  });
}

/** Notebooks typeset what lies between two dollar signs, unless each is in its own element. */
function notebookText(text: string): string {
  return escapeHtml(printableLines(text)).replaceAll("$", () => "<span>$</span>");
}
