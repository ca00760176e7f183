#!/usr/bin/env node
// What npm installs as `cistern`. It starts Deno with flags that no surrounding project can change.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { findDeno } from "./find_deno.mjs";

const own = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
// A package keeps the source apart from its JavaScript; a git install holds only the source.
const entry = ["source/src/cli/main.ts", "src/cli/main.ts"].map(own).find(existsSync);
// Deno fetches the dependencies itself. Otherwise it would refuse TypeScript under node_modules,
// and would lack the native part of Polars, which npm leaves out before Node 22.
const flags = ["-A", "--no-config", "--no-lock", "--node-modules-dir=none"];

const [program, ...first] = findDeno();
const args = [...first, "run", ...flags, entry, ...process.argv.slice(2)];
const deno = spawn(program, args, { stdio: "inherit" });

// A terminal sends Ctrl-C to Deno too, which counts the two as one. On Windows a signal would kill.
process.on("SIGINT", () => process.platform === "win32" || deno.kill("SIGINT"));
process.on("SIGTERM", () => deno.kill());
deno.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
deno.on("error", ({ code, message }) => {
  const cause = code === "ENOENT" ? "it is not on PATH" : message;
  console.error(`error: Cistern runs on Deno, but ${cause}. "npm install -g deno" installs it.`);
  process.exit(1);
});
