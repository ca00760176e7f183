export type { DisplayBundle } from "./display.ts";
export { CisternError, setWarningHandler, type Warn } from "./errors.ts";
export type { OnProgress, Progress } from "./progress.ts";
