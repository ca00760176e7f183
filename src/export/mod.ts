/** A model as TypeScript, C or Rust. */
export * from "./public.ts";
export { type Build, build, cBuild, denoBuild, resolveTarget, TARGETS } from "./compile.ts";
export { FILE_NAMES, FORMATS, PRECISIONS } from "./export_model.ts";
