import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { zipSync } from "../../../src/deps/fflate.ts";
import { compress } from "../../../src/snapshot/compression.ts";
import { readContainer, writeContainer } from "../../../src/snapshot/container.ts";
import { fromBytes } from "../../../src/snapshot/mod.ts";
import { trained } from "../../support/zoo.ts";

const file = await (await trained("plain")).model.toBytes();
const refused = (bytes, message) =>
  assert.rejects(fromBytes(bytes), { name: "CisternError", message });

/** The file after `change`, with a checksum that matches. */
function rewritten(change) {
  const { metadata: { checksum: _, ...metadata }, tensors } = readContainer(file.slice());
  change(metadata, tensors);
  return writeContainer({ metadata, tensors });
}

function withHeader(header) {
  const text = Buffer.from(JSON.stringify(header));
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(text.length));
  return Buffer.concat([length, text]);
}

const claiming = (bytes) =>
  withHeader({
    __metadata__: { format: "cistern", checksum: `sha256:${"0".repeat(64)}` },
    huge: { dtype: "U8", shape: [bytes], data_offsets: [0, bytes] },
  });

Deno.test("a foreign file is called foreign, and named where it can be", async () => {
  const weights = { w: { dtype: "F32", shape: [0], data_offsets: [0, 0] } };
  for (
    const [bytes, what] of [
      [Buffer.from("time,x,y\n1,2,3\n"), 'starts with "time,x,y'],
      [gzipSync("time,x,y\n1,2,3\n"), 'starts with "time,x,y'],
      [Buffer.from("80049510000000000000007d94", "hex"), "a Python pickle"],
      [Buffer.from("version https://git-lfs.github.com/spec/v1\n"), "git lfs pull"],
      [withHeader(weights), "another program's safetensors"],
      [zipSync({ "a.npy": file, "b.npy": file }), "several files"],
      [zipSync({}), ""],
    ]
  ) await refused(bytes, new RegExp(`is not a Cistern snapshot: .*${what}`));
});

Deno.test("a zip made by a file manager loads", async () => {
  const archive = zipSync({ "out/": new Uint8Array(), "out/m": file, "__MACOSX/._m": file });
  assert.ok((await fromBytes(archive)).trained);
});

Deno.test("a newer file is called newer, whatever it holds", async () => {
  const newer = rewritten((metadata, tensors) => {
    Object.assign(metadata, { format_version: "999", library_version: "7.1.0", kind: "DeepESN" });
    tensors.clear();
  });
  await refused(newer, /newer than this release: Cistern "7.1.0" wrote it in format 999.*Upgrade/);
});

Deno.test("sizes are checked before memory is taken", async () => {
  await refused(claiming(1e15), /too large: it would take 1 PB/);
  await refused(gzipSync(claiming(1e15)), /too large/);
  await refused(claiming(1e9), /truncated/);
  const endless = file.slice();
  endless[6] = 1;
  await refused(endless, /corrupt: its header is not \d+ bytes/);
  const archive = Buffer.from(zipSync({ m: file }));
  archive.writeUInt32LE(1.9e9, archive.lastIndexOf("PK\x01\x02") + 24);
  await refused(archive, /corrupt: its zip archive is damaged/);
});

Deno.test("a stream that outruns its header is refused", async () => {
  const padded = Buffer.concat([file, Buffer.alloc(300_000)]);
  for (const compression of ["none", "gzip", "zip", "xz", "bz2"]) {
    await refused(await compress(padded, compression), /corrupt: it goes on beyond/);
  }
  assert.equal(Deno.exitCode, 0);
});

Deno.test("a matching checksum does not excuse parts that disagree", async () => {
  const edit = (key, from, to) => (metadata) => {
    assert.ok(metadata[key].includes(from), from);
    metadata[key] = metadata[key].replace(from, to);
  };
  const fill = (name, byte) => (_, tensors) => tensors.get(name).bytes.fill(byte);
  for (
    const [change, detail] of [
      [edit("kind", "ESN", "constructor"), "kind is wrong"],
      [edit("format_version", "1", "0"), "format version"],
      [edit("options", "{", "{,"), "not JSON"],
      [edit("options", "{", '{"depth":2,'), "no option"],
      [edit("options", "{", '{"driver":"() => 1",'), "driver must be a function"],
      [edit("options", "{", `{"weights":${"[".repeat(99)}${"]".repeat(99)},`), "nest"],
      [edit("structure", '"inputs":[0,1,2]', '"inputs":[0,1,9]'), "inputs must be"],
      [edit("structure", "bias_and_square_r", "linear_r"), "readout has"],
      [fill("reservoirs.0.network.column_indices", 1), "valid model"],
      [fill("reservoirs.0.network.row_offsets", 255), "valid model"],
      [fill("reservoirs.0.network.values", 255), "valid model"],
      [fill("reservoirs.0.state", 255), "state.reservoirs.0 is not finite"],
      [fill("input_scale", 0), "scale is not positive"],
      [(_, tensors) => tensors.delete("last_input"), 'lacks the F64 tensor "last_input"'],
      [(_, tensors) => tensors.set("extra", tensors.get("last_input")), "no part of the model"],
    ]
  ) await refused(rewritten(change), new RegExp(`is corrupt: .*${detail}`));
});
