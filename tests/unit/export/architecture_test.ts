import assert from "node:assert/strict";
import {
  binaryPlatform,
  denoBuild,
  resolveTarget,
  targetPlatform,
} from "../../../src/export/compile.ts";

function header(fields) {
  const bytes = new Uint8Array(160);
  for (const [at, values] of Object.entries(fields)) bytes.set(values, Number(at));
  return bytes;
}

Deno.test("the running Deno is recognised", async () => {
  using file = await Deno.open(Deno.execPath());
  const start = new Uint8Array(4096);
  await file.read(start);
  assert.deepEqual(binaryPlatform(start), targetPlatform(Deno.build.target));
});

Deno.test("Mach-O and PE headers are recognised, and other files are not", () => {
  const machO = header({ 0: [0xcf, 0xfa, 0xed, 0xfe, 0x0c, 0, 0, 1] });
  assert.deepEqual(binaryPlatform(machO), targetPlatform("aarch64-apple-darwin"));
  const pe = header({ 0: [0x4d, 0x5a], 60: [128], 128: [0x50, 0x45, 0, 0, 0x64, 0x86] });
  assert.deepEqual(binaryPlatform(pe), targetPlatform("x86_64-pc-windows-msvc"));
  for (const other of [pe.subarray(0, 130), pe.subarray(0, 8), header({ 0: [0x23, 0x21] })]) {
    assert.equal(binaryPlatform(other), null);
  }
});

Deno.test("raspberry-pi is aarch64 Linux, and a 32-bit target is sent to C", () => {
  assert.equal(resolveTarget("raspberry-pi"), "aarch64-unknown-linux-gnu");
  assert.equal(denoBuild("x86_64-pc-windows-msvc").output, "model.exe");
  assert.throws(() => resolveTarget("armv7-unknown-linux-gnueabihf"), /no 32-bit build.*--cc/);
  assert.throws(() => resolveTarget("raspberrypi"), /Did you mean "raspberry-pi"/);
});
