// Without a lock file, Deno resolves all packages over again for each one that only a dynamic import
// names, which takes longer than loading Cistern. Named here, they are resolved once, and not run.
import "npm:7z-wasm@1.2.0/package.json" with { type: "json" };
import "npm:@observablehq/plot@0.6.17" with { type: "text" };
import "npm:fast-png@8.0.0" with { type: "text" };
import "npm:fflate@0.8.4/package.json" with { type: "json" };
import "npm:jsonc-parser@3.3.1/package.json" with { type: "json" };
import "npm:linkedom@0.18.15/package.json" with { type: "json" };
import "npm:lzma1@0.3.0/package.json" with { type: "json" };
import "npm:seek-bzip@2.0.0/package.json" with { type: "json" };
