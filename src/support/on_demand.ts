/**
 * Imports the module at `path`, relative to `base` and without its extension, which is .js in a
 * package. Deno downloads the dependencies of every import that it can read, even a dynamic one,
 * before it starts; this one it cannot read. Take `Module` from `typeof import(…)`, which keeps the
 * file in `deno pack`.
 */
export function importOnDemand<Module>(path: string, base: string): Promise<Module> {
  const extension = new URL(base).pathname.slice(-".ts".length);
  return import(new URL(path + extension, base).href);
}
