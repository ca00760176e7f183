// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/** The stages that kernels/native can take over. They use the job's scratch space. */
import { Job } from "./job";

export declare function addGram(job: Job, sign: i32, from: usize): void;

export declare function reflect(job: Job, rows: usize): void;

export declare function addProducts(job: Job): void;
