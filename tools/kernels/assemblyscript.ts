import asc from "npm:assemblyscript@0.28.20/asc";

/** Compiles an AssemblyScript module for the shared kernel heap. */
export async function compileAssemblyScript(root: string, entry: string): Promise<Uint8Array> {
  let binary: Uint8Array = new Uint8Array();
  const { error, stderr } = await asc.main([
    entry,
    ...["--baseDir", root, "--outFile", "kernels.wasm"],
    ...["-O3", "--noAssert", "--runtime", "stub", "--use", "abort="],
    ...["--enable", "simd,relaxed-simd,threads"],
    ...["--importMemory", "--sharedMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
  ], { writeFile: (_path, contents) => void (binary = contents as Uint8Array) });
  if (error) throw new Error(`${entry} does not compile:\n${stderr}`);
  return binary;
}
