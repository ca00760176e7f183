export { type Help, help } from "./help.ts";
