export type { DisplayBundle } from "./display.ts";
export { CisternError } from "./errors.ts";
export type { OnProgress, Progress } from "./progress.ts";
export { setWarningHandler, type Warn } from "./warnings.ts";
