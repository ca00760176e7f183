/**
 * What Jupyter runs, in the notebook's folder, to start Deno's kernel. That kernel takes no flags,
 * so only its environment can tell it where Cistern is and how to find Cistern's dependencies.
 */
import { kernelEnvironment } from "./location.ts";

const env = kernelEnvironment(Deno.cwd());

// Jupyter sends Interrupt to the kernel too.
Deno.addSignalListener("SIGINT", () => {});
const args = ["jupyter", "--kernel", "--conn", ...Deno.args];
const kernel = new Deno.Command(Deno.execPath(), { args, env }).spawn();
if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", () => kernel.kill());
Deno.exit((await kernel.status).code);
