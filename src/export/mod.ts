/** A model as TypeScript, C or Rust. */
export * from "./public.ts";
export { type Build, build, cBuild, denoBuild, resolveTarget, TARGETS } from "./compile.ts";
export { PRECISIONS } from "./export_model.ts";
export { fileNames, FORMATS, isExportedProgram, isExportedSource, USUAL_FORMATS } from "./files.ts";
