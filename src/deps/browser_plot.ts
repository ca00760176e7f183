// Load with importOnDemand. The packages are imported to have them installed; a browser runs them.
import "npm:@observablehq/plot@0.6.17";
import "npm:d3@7.9.2";

// `deno pack` rewrites only a literal specifier.
export const D3_URL: URL = new URL("../dist/d3.min.js", import.meta.resolve("npm:d3@7.9.2"));
export const PLOT_URL: URL = new URL(
  "../dist/plot.umd.min.js",
  import.meta.resolve("npm:@observablehq/plot@0.6.17"),
);
