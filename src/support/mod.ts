/** Errors, checks, warnings, progress, displays and safe writing. */
export * from "./public.ts";
export * from "./arrays.ts";
export * from "./file_io.ts";
export * from "./checks.ts";
export * from "./display.ts";
export * from "./errors.ts";
export { interruptible, jupyterKernel, Pacer } from "./interrupt.ts";
export { importOnDemand, isGranted, loadPolars, type Polars, readEnv } from "./runtime.ts";
export { checkOutputFile, isSnapshotFile, OutputFolder, type Recognizer } from "./output_folder.ts";
export { ProgressBar } from "./progress.ts";
export { drawSeed, fillUniform, type Random, randomStream } from "./random.ts";
export { parseServer, withoutSecrets } from "./server_url.ts";
