export { type BackendInfo, type BackendName, getBackend, setBackend } from "./backend.ts";
