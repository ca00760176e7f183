export type { ExportPrecision } from "./constants.ts";
export {
  exportC,
  type ExportedModel,
  exportModel,
  type ExportOptions,
  exportRust,
  exportTypeScript,
  type SourceOptions,
} from "./export_model.ts";
export type { ExportFormat } from "./files.ts";
export type { ExportReport } from "./report.ts";
