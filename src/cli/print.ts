/** All that commands print goes through here, so that users' text cannot steer the terminal. */
import { printableLines, type Table, tableBundle } from "../support/mod.ts";

export function printLine(text: string): void {
  console.log("%s", printableLines(text));
}

export function printError(text: string): void {
  console.error("%s", printableLines(text));
}

export function printTable(table: Table): void {
  printLine(tableBundle(table)["text/plain"]);
}
