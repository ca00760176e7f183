/** How benchmarks summarise and print their results. */
import { quantile } from "../src/numerics/statistics.ts";

export function median(values: number[]): number {
  return quantile(values, 0.5);
}

/** Three significant digits, in exponent form only where plain digits would be hard to count. */
export function figure(value: number): string {
  const small = value !== 0 && Math.abs(value) < 1e-3;
  return small ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

/** Prints the head of a Markdown table, and returns what prints a row as soon as it is known. */
export function table(title: string, columns: string[]): (...cells: (string | number)[]) => void {
  const row = (...cells: (string | number)[]): void =>
    console.log(
      `| ${cells.map((cell) => typeof cell === "number" ? figure(cell) : cell).join(" | ")} |`,
    );
  console.log(`\n${title}\n`);
  row(...columns);
  row(...columns.map(() => "---"));
  return row;
}
