// Load with importOnDemand: a plain import makes every user download it.
// The package has no code, so its manifest is imported to have it installed.
import "npm:dejavu-fonts-ttf@2.37.3/package.json" with { type: "json" };

// `deno pack` rewrites only a literal specifier.
const root = import.meta.resolve("npm:dejavu-fonts-ttf@2.37.3/package.json");
export const REGULAR_URL: URL = new URL("ttf/DejaVuSans.ttf", root);
export const BOLD_URL: URL = new URL("ttf/DejaVuSans-Bold.ttf", root);
