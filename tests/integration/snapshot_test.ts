import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ESN } from "../../src/models/mod.ts";
import { load } from "../../src/snapshot/mod.ts";
import { VERSION } from "../../src/version.ts";
import { findProgram, pythonWith, runProgram } from "../../tools/external.ts";
import { continuation } from "../support/continuation.ts";
import { inFolder } from "../support/folder.ts";
import { call, testWith } from "../support/programs.ts";
import { lorenz, SMALL, trained, zoo } from "../support/zoo.ts";

const source = (path) => JSON.stringify(new URL(`../../${path}`, import.meta.url).href);

/** The command that runs `code`, with `load` in scope, in a new process. */
function script(folder, code, permissions = ["-A"]) {
  const path = join(folder, "script.ts");
  Deno.writeTextFileSync(path, `import { load } from ${source("src/snapshot/mod.ts")};\n${code}`);
  return [Deno.execPath(), "run", "--no-prompt", "--no-lock", ...permissions, path];
}

Deno.test("every kind continues bit for bit in a new process that may only read", () =>
  inFolder(async (folder) => {
    const [jobs, expected] = [[], []];
    for (const { name, model, rows, exogenous, canForecast } of await zoo()) {
      const task = { rows: rows.toArray(), exogenous: exogenous?.toArray(), canForecast };
      const path = join(folder, name + ["", ".gz", ".zip"][jobs.length % 3]);
      await model.save(path);
      jobs.push([path, task]);
      expected.push(await continuation(model, task));
    }
    const code = `import { continuation } from ${source("tests/support/continuation.ts")};
      const results = [];
      for (const [path, task] of ${JSON.stringify(jobs)}) {
        results.push(await continuation(await load(path), task));
      }
      console.log(JSON.stringify(results));`;
    const { stdout, stderr } = await call(script(folder, code, [`--allow-read=${folder}`]));
    assert.equal(stderr, "");
    assert.equal(stdout.trim(), JSON.stringify(expected));
  }));

/** Follows docs/snapshots.md: the checksum, then a step of the model in NumPy. */
const READ_IN_PYTHON = `
import hashlib, json, sys
import numpy as np
from safetensors import safe_open
from safetensors.numpy import load_file

results = []
for path in sys.argv[1:]:
    tensors = load_file(path)
    with safe_open(path, "np") as file:
        metadata = file.metadata()
    digest = metadata["checksum"].removeprefix("sha256:")
    blanked = open(path, "rb").read().replace(digest.encode(), b"0" * 64, 1)
    assert hashlib.sha256(blanked).hexdigest() == digest
    results.append({**metadata, "readout": tensors["reservoirs.0.readout"].tolist()})

def dense(name, columns):
    offsets = tensors[name + ".row_offsets"]
    matrix = np.zeros((len(offsets) - 1, columns))
    rows = np.repeat(np.arange(len(matrix)), np.diff(offsets))
    matrix[rows, tensors[name + ".column_indices"]] = tensors[name + ".values"]
    return matrix

r, a = tensors["reservoirs.0.state"], json.loads(metadata["structure"])["reservoirs"][0]["leak_rate"]
u = (np.array([1.0, 2.0, 20.0]) - tensors["input_mean"]) / tensors["input_scale"]
z = dense("reservoirs.0.network", len(r)) @ r + dense("reservoirs.0.input", 3) @ u
r = (1 - a) * r + a * np.tanh(z + tensors["reservoirs.0.bias"])
y = tensors["reservoirs.0.readout"] @ np.concatenate([r, r * r, [1]])
print(json.dumps([results, (y * tensors["output_scale"] + tensors["output_mean"]).tolist()]))
`;

testWith(
  { python3: findProgram("python3") },
  "Python's safetensors reads every kind, and NumPy takes the next step",
  () =>
    inFolder(async (folder) => {
      // The step is taken with the last file.
      const specimens = (await zoo()).reverse();
      for (const { name, model } of specimens) await model.save(join(folder, name));
      const python = await pythonWith("safetensors", ["safetensors==0.8.0", "numpy==2.4.6"]);
      const paths = specimens.map(({ name }) => join(folder, name));
      const [read, step] = JSON.parse(await runProgram(python, ["-c", READ_IN_PYTHON, ...paths]));
      specimens.forEach(({ model }, at) => {
        const { kind, format_version, library_version, options, readout } = read[at];
        assert.deepEqual(
          [kind, format_version, library_version, JSON.parse(options).seed, readout],
          [model.kind, "1", VERSION, 1, model.readout],
        );
      });
      const expected = specimens.at(-1).model.run([[1, 2, 20]]).row(0);
      expected.forEach((value, at) => assert.ok(Math.abs(value - step[at]) < 1e-10));
    }),
);

for (const [tool, extension] of [["gzip", ".gz"], ["xz", ".xz"], ["bzip2", ".bz2"]]) {
  testWith(
    { [tool]: findProgram(tool) },
    `${tool} and Cistern read each other's files`,
    () =>
      inFolder(async (folder) => {
        const { model } = await trained("ensemble");
        const path = join(folder, "m");
        await model.save(path + extension);
        await runProgram(tool, ["-d", path + extension]);
        assert.deepEqual(await Deno.readFile(path), await model.toBytes());
        await runProgram(tool, ["-9", path]);
        assert.deepEqual((await load(path + extension)).toParts(), model.toParts());
      }),
  );
}

testWith(
  { python3: findProgram("python3") },
  "Python's zipfile and Cistern read each other's files",
  () =>
    inFolder(async (cwd) => {
      const { model } = await trained("ensemble");
      await model.save(join(cwd, "ours.zip"));
      await runProgram("python3", ["-m", "zipfile", "-e", "ours.zip", "."], { cwd });
      await runProgram("python3", ["-m", "zipfile", "-c", "its.zip", "model.safetensors"], { cwd });
      assert.deepEqual((await load(join(cwd, "its.zip"))).toParts(), model.toParts());
    }),
);

Deno.test("xz without leave to read its library says what works", () =>
  inFolder(async (folder) => {
    const path = fileURLToPath(
      new URL("../fixtures/snapshots/v1/own_weights.safetensors.xz", import.meta.url),
    );
    const code = `await load(${JSON.stringify(path)}).catch((error) => console.log(error.message))`;
    const { stdout } = await call(script(folder, code, [`--allow-read=${path}`]));
    assert.match(stdout, /need --allow-read.*gzip and zip need no permission/);
  }));

/** Saves a small model at `target`, and gives the command that replaces it with a large one. */
async function replacement(folder, target, code) {
  const large = new ESN({ ...SMALL, nodes: 300, degree: 200 });
  large.synchronize(lorenz.slice(0, 10));
  await large.save(join(folder, "large"));
  await (await trained("plain")).model.save(target);
  return script(
    folder,
    `const model = await load(${JSON.stringify(join(folder, "large"))});
     const save = () => model.save(${JSON.stringify(target)});
     ${code}`,
  );
}

const posix = { "a POSIX system": Deno.build.os !== "windows" };

testWith(
  posix,
  "a write that runs out of room leaves the old file whole, and no other",
  () =>
    inFolder(async (folder) => {
      const target = join(folder, "out", "m");
      const code = "await save().catch((error) => console.log(error.name, error.message));";
      const command = await replacement(folder, target, code);
      const before = await Deno.readFile(target);
      const limited = ["sh", "-c", 'trap "" XFSZ; ulimit -f 200; exec "$@"', "sh"];
      const { stdout } = await call([...limited, ...command]);
      assert.match(stdout, /^CisternError Cannot write .*too large/);
      assert.deepEqual(await Deno.readFile(target), before);
      assert.deepEqual([...Deno.readDirSync(join(folder, "out"))].map(({ name }) => name), ["m"]);
    }),
);

testWith(
  posix,
  "a kill in the middle of a write leaves the old file whole",
  () =>
    inFolder(async (folder) => {
      const target = join(folder, "m");
      const code = `Deno.FsFile.prototype.write = async function (bytes) {
        this.writeSync(bytes.subarray(0, bytes.length / 2));
        Deno.kill(Deno.pid, "SIGKILL");
      };
      await save();`;
      const command = await replacement(folder, target, code);
      const before = await Deno.readFile(target);
      assert.equal((await call(command)).code, 137);
      assert.deepEqual(await Deno.readFile(target), before);
    }),
);
