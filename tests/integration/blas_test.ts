import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { findProgram, pythonWith, runProgram } from "../../tools/external.ts";
import { inFolder } from "../support/folder.ts";

const source = (path) => JSON.stringify(new URL(`../../${path}`, import.meta.url).href);
const gcc = findProgram("gcc");
const linux = Deno.build.os === "linux";

/** Fits known weights with each solver on one thread and on three, and reports as JSON. */
const FIT = `
import { getBackend, setBackend } from ${source("src/backends/backend.ts")};
import { LeastSquares } from ${source("src/linalg/least_squares/least_squares.ts")};
function fit(solver, threads) {
  using problem = new LeastSquares({ features: 300, outputs: 1, solver, rows: 1e6, threads });
  for (let count = 0, state = 1; count < 8; count++) {
    const block = problem.nextBlock();
    for (let at = 0; at < block.length; at += problem.stride) {
      let y = 0;
      for (let j = 0; j < 300; j++) y += j * (block[at + j] = (state = Math.imul(state, 48271) + 1 | 0) / 2 ** 31);
      block[at + 300] = y;
    }
    problem.commit(problem.blockRows);
  }
  return problem.solve([1e-12])[0];
}
async function report() {
  fit("qr", 3);
  await new Promise((resume) => setTimeout(resume, 200));
  const pairs = ["cholesky", "qr"].map((solver) => [fit(solver, 1), fit(solver, 3)]);
  const error = Math.max(...pairs.flatMap(([one]) => [...one].map((w, j) => Math.abs(w - j))));
  const same = pairs.every(([one, three]) => one.every((w, j) => w === three[j]));
  return JSON.stringify({ ...getBackend(), error, same });
}
`;

/** Runs `code` after FIT in a new process, which must end by itself. */
function runScript(code, { flags = ["-A"], env = {} } = {}) {
  return inFolder(async (folder) => {
    await Deno.writeTextFile(join(folder, "fit.ts"), `${FIT}\n${code}`);
    const { stdout, stderr, signal, success } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "--no-config", "--no-lock", ...flags, join(folder, "fit.ts")],
      // The native kernels would take over a fit this small.
      env: { CISTERN_BLAS: "", CISTERN_BACKEND: "", CISTERN_NATIVE: "none", NO_COLOR: "1", ...env },
      signal: AbortSignal.timeout(60_000),
    }).output();
    assert.equal(signal, null, "the process did not end by itself");
    const decoder = new TextDecoder();
    return { success, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
  });
}

/** Asserts that fits are right on the back end `name`, and returns the report. */
async function fitsOn(name, options, code = "console.log(await report());") {
  const { success, stdout, stderr } = await runScript(code, options);
  assert.ok(success, stderr);
  const report = JSON.parse(stdout);
  assert.equal(report.name, name, report.reason);
  assert.ok(report.error < 1e-9 && report.same, stdout);
  return { ...report, stderr };
}

async function failure(code, options) {
  const { success, stderr } = await runScript(code, options);
  assert.ok(!success);
  return stderr;
}

/** Compiles `code` to a library called libopenblas.so.0, which hides the system's on the path. */
function withLibrary(code, body) {
  return inFolder(async (folder) => {
    const [file, library] = [join(folder, "blas.c"), join(folder, "libopenblas.so.0")];
    await Deno.writeTextFile(file, code);
    await runProgram(gcc, ["-O2", "-shared", "-fPIC", "-o", library, file]);
    return await body(library, folder);
  });
}

/** A row-major CBLAS by the definition. `skipped` terms are left out of each sum of `dsyrk`. */
const plainBlas = (skipped) => `
void cblas_dgemm(int order, int ta, int tb, int m, int n, int k, double alpha, const double *a,
                 int lda, const double *b, int ldb, double beta, double *c, int ldc) {
  for (int i = 0; i < m; i++) for (int j = 0; j < n; j++) {
    double sum = 0;
    for (int p = 0; p < k; p++) sum += a[ta == 112 ? p * lda + i : i * lda + p] * b[p * ldb + j];
    c[i * ldc + j] = alpha * sum + (beta ? beta * c[i * ldc + j] : 0);
  }
}
void cblas_dsyrk(int order, int uplo, int trans, int n, int k, double alpha, const double *a,
                 int lda, double beta, double *c, int ldc) {
  for (int i = 0; i < n; i++)
    cblas_dgemm(order, 112, 111, 1, n - i, k - ${skipped}, alpha, a + i, lda, a + i, lda, beta,
                c + i * ldc + i, ldc);
}`;

const compiled = (name, body) =>
  Deno.test(`${name} (needs Linux and gcc)`, { ignore: !linux || !gcc }, body);

Deno.test("with no permission, fits run on WebAssembly in silence and the process ends", async () => {
  const { reason, stderr } = await fitsOn("wasm", { flags: [] });
  assert.equal(reason, "FFI is not permitted");
  assert.equal(stderr, "");
});

Deno.test(
  "--allow-ffi alone finds the system's OpenBLAS (needs Linux)",
  { ignore: !linux },
  async () => {
    const { library, stderr } = await fitsOn("blas", { flags: ["--allow-ffi"] });
    assert.equal(library, "libopenblas.so.0");
    assert.equal(stderr, "");
  },
);

Deno.test("CISTERN_BACKEND sets the default, and setBackend overrides it", async () => {
  const env = { CISTERN_BACKEND: "wasm" };
  assert.match((await fitsOn("wasm", { env })).reason, /CISTERN_BACKEND/);
  await fitsOn("blas", { env }, 'setBackend("blas"); console.log(await report());');
  const misspelt = await failure("getBackend();", { env: { CISTERN_BACKEND: "blass" } });
  assert.match(misspelt, /CISTERN_BACKEND must be one of auto, wasm, native, blas, got "blass"/);
});

Deno.test("asking for BLAS without one is an error that says why", async () => {
  assert.match(await failure('setBackend("blas");', { flags: [] }), /not permitted.*--allow-ffi/);
  const env = { CISTERN_BACKEND: "blas", CISTERN_BLAS: "/missing/libblas.so" };
  assert.match(await failure("getBackend();", { env }), /"\/missing\/libblas.so" cannot be used/);
});

compiled(
  "CISTERN_BLAS takes any correct CBLAS",
  () =>
    withLibrary(plainBlas(0), async (library) => {
      assert.equal((await fitsOn("blas", { env: { CISTERN_BLAS: library } })).library, library);
    }),
);

compiled("a CISTERN_BLAS that is wrong, or no BLAS at all, gets a warning", async () => {
  for (const [code, why] of [[plainBlas(1), /wrongly/], ["int other;", /no cblas_dgemm/]]) {
    await withLibrary(code, async (library) => {
      const { reason, stderr } = await fitsOn("wasm", { env: { CISTERN_BLAS: library } });
      assert.match(reason, why);
      assert.match(stderr, why);
    });
  }
});

compiled(
  "a conda environment's library is found, and MKL and Accelerate get one thread",
  async () => {
    // Each stand-in has its maker's name for the setting, and multiplies rightly only once it is 1.
    for (
      const [name, setter] of [["libopenblas.so.0", "BLASSetThreading"], [
        "libmkl_rt.so.2",
        "MKL_Set_Num_Threads",
      ]]
    ) {
      const code =
        `static __thread int threads = 8; void ${setter}(int count) { threads = count; }` +
        plainBlas("(threads - 1)");
      await withLibrary(
        plainBlas(1),
        (_system, LD_LIBRARY_PATH) =>
          withLibrary(code, async (built, CONDA_PREFIX) => {
            const library = join(CONDA_PREFIX, "lib", name);
            await Deno.mkdir(dirname(library));
            await Deno.rename(built, library);
            const env = { LD_LIBRARY_PATH, CONDA_PREFIX, VIRTUAL_ENV: "", PATH: "" };
            assert.equal((await fitsOn("blas", { env })).library, library);
          }),
      );
    }
  },
);

for (const wheel of ["numpy==2.4.6", "scipy-openblas32==0.3.34.481.6"]) {
  compiled(`a wrong system library is passed over for the one in ${wheel}`, async () => {
    const python = await pythonWith(`blas-${wheel.split("==")[0]}`, [wheel]);
    const venv = dirname(dirname(python));
    await withLibrary(plainBlas(1), async (_library, folder) => {
      const env = { LD_LIBRARY_PATH: folder, VIRTUAL_ENV: venv };
      const { library } = await fitsOn("blas", { env });
      assert.ok(library.startsWith(venv), library);
    });
  });
}

for (const CISTERN_NATIVE of ["none", "auto"]) {
  Deno.test(
    `helpers run inside a Worker and end with it, native ${CISTERN_NATIVE} (needs Linux)`,
    { ignore: !linux },
    async () => {
      const { success, stdout, stderr } = await runScript(
        `
    const workers = () => [...Deno.readDirSync("/proc/self/task")].filter(({ name }) => {
      try { return Deno.readTextFileSync("/proc/self/task/" + name + "/comm").startsWith("worker-"); }
      catch { return false; }
    }).length;
    async function settle(count) {
      for (let tries = 0; tries < 500 && workers() !== count; tries++) {
        await new Promise((resume) => setTimeout(resume, 20));
      }
      return workers();
    }
    if ("WorkerGlobalScope" in globalThis) {
      postMessage(await report());
      setInterval(() => fit("qr", 3));
    } else {
      const worker = new Worker(import.meta.url, { type: "module" });
      const { data } = await new Promise((resume) => worker.onmessage = resume);
      const during = await settle(3);
      worker.terminate();
      console.log(JSON.stringify([JSON.parse(data).same, during, await settle(0)]));
    }`,
        { env: { CISTERN_NATIVE } },
      );
      assert.ok(success, stderr);
      assert.deepEqual(JSON.parse(stdout), [true, 3, 0]);
    },
  );
}
