/** Decides which columns make the series. */
import { CisternError, show } from "../../support/mod.ts";
import type { ReadOptions } from "../read_options.ts";
import type { LeftOutColumn } from "../reading.ts";
import type { TimeColumns } from "../time/find.ts";
import { countValues, findColumn, isMostlyEmpty, type RawColumn, type RawTable } from "./raw.ts";

/** The columns that are used, and why the others are not. */
export interface Choice {
  used: RawColumn[];
  leftOut: LeftOutColumn[];
  /** Those of `leftOut` that the user may have expected to get. */
  unexpected: LeftOutColumn[];
}

function asked(table: RawTable, keys: readonly (string | number)[]): RawColumn[] {
  const used = keys.map((key) => findColumn(table.columns, key));
  for (const [at, { name, kind }] of used.entries()) {
    if (used.indexOf(used[at]) < at) throw new CisternError(`columns has ${show(name)} twice.`);
    if (kind === "date" || kind === "clock") {
      throw new CisternError(
        `column ${show(name)} holds dates or times. Leave it out of columns: it is read as time.`,
      );
    }
  }
  return used;
}

/** With `keepCalendar`, columns of plain numbers stay even when they tell the time. */
export function chooseColumns(
  table: RawTable,
  { source, indexes, companions }: TimeColumns,
  options: ReadOptions,
  keepCalendar: boolean,
): Choice {
  const spellsDates = source?.dated && source.columns.length === 1;
  const keepsSource = keepCalendar && options.time === undefined && !spellsDates;
  const timeReason = (column: RawColumn): string | undefined => {
    if (indexes.includes(column)) return "it numbers the rows";
    const plain = column.kind === "number";
    if (source?.columns.includes(column) && !(plain && keepsSource)) {
      return source.columns.length > 1 ? "it is part of the date" : "it is the time";
    }
    if (!plain && column.kind !== "text") return "it holds dates or times";
    if (companions.includes(column) && !keepCalendar) return "it also tells the time";
  };
  const contentReason = (column: RawColumn): string | undefined => {
    if (column.kind === "text") return "it holds text";
    if (!isMostlyEmpty(table, column)) return undefined;
    const count = countValues(table, column);
    return count ? `it is filled in only ${count} of ${table.rows} rows` : "it is empty";
  };

  const wanted = options.columns && asked(table, options.columns);
  const choice: Choice = { used: wanted ?? [], leftOut: [], unexpected: [] };
  const isWanted = new Set(wanted);
  for (const column of table.columns.filter((each) => !isWanted.has(each))) {
    const [ofTime, ofContent] = [timeReason(column), contentReason(column)];
    const reason = ofTime ?? ofContent ?? (wanted && "it was not asked for");
    // A delimiter at the end of each line makes no column.
    if (reason === "it is empty" && !column.named) continue;
    if (!reason) choice.used.push(column);
    else choice.leftOut.push({ name: column.name, position: column.position, reason });
    if (!wanted && !ofTime && ofContent) choice.unexpected.push(choice.leftOut.at(-1)!);
  }
  const fault = (choice.used.length ? choice.used : table.columns).find((column) => column.fault);
  if (fault) throw new CisternError(fault.fault);
  if (choice.used.length) return choice;
  const reasons = choice.leftOut.slice(0, 5).map(({ name, reason }) => `${show(name)}: ${reason}`);
  throw new CisternError(
    `it has no column of measurements (${reasons.join("; ") || "all are empty"}).`,
  );
}
