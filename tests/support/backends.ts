import { setBackend } from "../../src/backends/backend.ts";

function obstacle(backend) {
  try {
    setBackend(backend);
  } catch (error) {
    return error.message;
  } finally {
    setBackend("auto");
  }
}

const BACKENDS = ["wasm", "native", "blas"].map((backend) => [backend, obstacle(backend)]);

/** Registers a test on each back end. One that cannot run here is skipped, with the reason. */
export function onEachBackend(name, test) {
  for (const [backend, why] of BACKENDS) {
    Deno.test(
      `${name} [${backend}${why ? `, not run: ${why}` : ""}]`,
      { ignore: !!why },
      async () => {
        setBackend(backend);
        try {
          await test(backend);
        } finally {
          setBackend("auto");
        }
      },
    );
  }
}
