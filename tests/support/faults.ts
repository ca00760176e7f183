/** Makes the file system misbehave, as it does on machines that the tests do not run on. */

/** Replaces a method until the end of the block. `fake` gets the real one, bound, first. */
export function replacing(owner, name, fake) {
  const real = owner[name];
  owner[name] = function (...args) {
    return fake(real.bind(this), ...args);
  };
  return { [Symbol.dispose]: () => owner[name] = real };
}

export const systemError = (code, message) => Object.assign(new Error(message), { code });

/** A disk with room for `bytes` more. */
export function diskWithRoom(bytes) {
  return replacing(Deno.FsFile.prototype, "write", (write, chunk) => {
    bytes -= chunk.length;
    return bytes < 0
      ? Promise.reject(systemError("ENOSPC", "No space left on device"))
      : write(chunk);
  });
}

/** The content of each file directly in a folder, by name. */
export function contentsOf(folder) {
  return Object.fromEntries(
    [...Deno.readDirSync(folder)].filter(({ isFile }) => isFile)
      .map(({ name }) => [name, Deno.readTextFileSync(`${folder}/${name}`)]),
  );
}
