export { denoise, type Denoised, type DenoiseOptions } from "./denoise.ts";
export { type Controller, type ControllerOptions, createController } from "./controller.ts";
