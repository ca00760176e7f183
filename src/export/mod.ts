/** A model as TypeScript, C or Rust. */
export * from "./public.ts";
export { type Build, build, cBuild, denoBuild, resolveTarget, TARGETS } from "./compile.ts";
export { fileNames, FORMATS, PRECISIONS, USUAL_FORMATS } from "./export_model.ts";
export { isExportedProgram, isExportedSource } from "./recognize.ts";
