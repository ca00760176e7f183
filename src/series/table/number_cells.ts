/** A column's numbers, and which decimal mark they have. */
import { show } from "../../support/mod.ts";
import { setting } from "../read_options.ts";
import { type Mark, markOf, parseNumber } from "./numbers.ts";

/** A cell that a message may point to. */
export interface Witness {
  row: number;
  cell: string;
}

/** How cells such as 1,234 are to be read. */
export interface Verdict {
  mark?: Mark;
  /** The end of a sentence that starts with the cell and its place. */
  question?: string;
}

/** Reads the number cells of one column. */
export class NumberCells {
  /** The decimal mark, once it is given or a cell has proved it. */
  mark?: Mark;
  /** The first cell such as 1,234 that came before the mark was known. */
  unsure?: Witness;
  /** For each such cell, the code of its separator. They are read as decimals for the time being. */
  #separators?: Uint8Array;
  /** Whether some cell has no separator, as the small numbers of a grouped column do. */
  #bare = false;

  constructor(readonly capacity: number, mark?: Mark) {
    this.mark = mark;
  }

  /** The value of a trimmed cell; NaN if it is no number. */
  read(cell: string, row: number): number {
    if (this.mark) return parseNumber(cell, this.mark);
    const found = markOf(cell);
    if (found !== "either") {
      const value = parseNumber(cell, found ?? ".");
      this.mark = found;
      this.#bare ||= Math.abs(value) < 1000;
      return value;
    }
    const separator = separatorOf(cell);
    this.unsure ??= { row, cell };
    (this.#separators ??= new Uint8Array(this.capacity))[row] = separator.charCodeAt(0);
    return parseNumber(cell, separator);
  }

  /** Decides by this column, else by the mark of the file's other columns, else by custom. */
  verdict(others: Mark | undefined, delimiter: string | undefined): Verdict {
    if (this.mark || !this.unsure) return { mark: this.mark };
    const separator = separatorOf(this.unsure.cell);
    const question = `may have a decimal mark or a thousands separator. Set ${
      setting("decimal", separator)
    } for the first, or ${show(separator === "." ? "," : ".")} for the second.`;
    if (others === separator) return { mark: others };
    if (others) return { mark: others, question: this.#bare ? undefined : question };
    if (separator === ".") {
      if (delimiter === ";") return { mark: this.#bare ? undefined : ".", question };
      return { mark: ".", question: this.#bare && delimiter !== "," ? question : undefined };
    }
    if (delimiter === "," && this.#bare) return { mark: "." };
    return { mark: delimiter === ";" && !this.#bare ? "," : undefined, question };
  }

  /** Calls `regroup` for each row whose separator turns out to have stood between thousands. */
  forEachGrouped(mark: Mark, regroup: (row: number) => void): void {
    this.#separators?.forEach((code, row) => code && code !== mark.charCodeAt(0) && regroup(row));
  }
}

const separatorOf = (cell: string): Mark => /[,，]/.test(cell) ? "," : ".";
