#!/usr/bin/env node
// What npm installs as `cistern`. It starts Deno with flags that no surrounding project can change.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

const own = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
// A package holds JavaScript and a map of its dependencies; a git install holds the source.
const entry = existsSync(own("imports.json"))
  ? ["--import-map", own("imports.json"), own("src/cli/main.js")]
  : [own("src/cli/main.ts")];
// Deno fetches the dependencies itself. Otherwise it would refuse TypeScript under node_modules,
// and would lack the native part of Polars, which npm leaves out before Node 22.
const flags = ["-A", "--no-config", "--no-lock", "--node-modules-dir=none"];

const args = ["run", ...flags, ...entry, ...process.argv.slice(2)];
const deno = spawn("deno", args, { stdio: "inherit" });

// The terminal sends Ctrl-C to Deno too.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => deno.kill());
deno.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
deno.on("error", ({ code, message }) => {
  const cause = code === "ENOENT" ? "it is not on PATH" : message;
  console.error(`error: Cistern runs on Deno, but ${cause}. "npm install -g deno" installs it.`);
  process.exit(1);
});
