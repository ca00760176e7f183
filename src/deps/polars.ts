// Use loadPolars: a plain import of this module makes every user download 200 MB.
export { default } from "npm:nodejs-polars@0.25.2";
