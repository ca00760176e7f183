export type { ExportPrecision } from "./constants.ts";
export { exportC, exportModel, exportRust, exportTypeScript } from "./export_model.ts";
export type { ExportedModel, ExportFormat, ExportOptions, SourceOptions } from "./export_model.ts";
export type { ExportReport } from "./report.ts";
