import "npm:jstat@1.9.6/package.json" with { type: "json" };
import { onUse, requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:jstat@1.9.6");

/** The distributions of jStat that Cistern uses. The package has no types. */
interface JStat {
  /** The regularised incomplete beta function. */
  ibeta(x: number, a: number, b: number): number;
  studentt: { inv(probability: number, freedom: number): number };
  chisquare: { cdf(x: number, freedom: number): number };
  normal: Record<"pdf" | "cdf", (x: number, mean: number, deviation: number) => number>;
}

export const { jStat } = onUse<{ jStat: JStat }>(() => ({ jStat: requireModule(url) }));
