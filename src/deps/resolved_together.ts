// Without a lock file, Deno resolves all packages over again for each one that only a dynamic import
// names, which takes longer than loading Cistern. Named here, they are resolved once, and not run.
import "npm:7z-wasm@1.2.0" with { type: "text" };
import "npm:@observablehq/plot@0.6.17" with { type: "text" };
import "npm:fast-png@8.0.0" with { type: "text" };
import "npm:fflate@0.8.4" with { type: "text" };
import "npm:jsonc-parser@3.3.1" with { type: "text" };
import "npm:jstat@1.9.6" with { type: "text" };
import "npm:linkedom@0.18.15" with { type: "text" };
import "npm:lzma1@0.3.0" with { type: "text" };
import "npm:seek-bzip@2.0.0" with { type: "text" };
