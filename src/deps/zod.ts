// @ts-types="npm:zod@4.6.7"
export { z } from "./zod_on_use.ts";
