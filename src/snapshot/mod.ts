/** The model file. */
export * from "./public.ts";
export { partsToBytes, saveParts } from "./save.ts";
export {
  deviceOrigin,
  deviceVariables,
  MISSING_ON_DEVICE,
  MOST_COUNTED_ROWS,
} from "./device_state.ts";
export { fitsFirstFormat } from "./versions.ts";
