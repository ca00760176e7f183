/**
 * Loads a module when one of its functions or classes is first used. The load is synchronous, so a
 * call returns, throws and takes its turn just as it would after a plain import.
 *
 * Deno installs a package, and reads a module without a permission, only if a literal import names
 * it. So each has one that does not run it: an import as data, or a dynamic one that is not called.
 */

/** A function or a class. */
type Callable = { (...args: unknown[]): unknown; new (...args: unknown[]): object };
type Exports = Record<string, Callable>;

/**
 * Loads the module at a `file:` URL. For a package, take it from an `import.meta.resolve` outside
 * any function, since `deno pack` rewrites no other.
 */
export function requireModule(url: string): unknown {
  const { createRequire } = process.getBuiltinModule("node:module");
  return createRequire(url)(process.getBuiltinModule("node:url").fileURLToPath(url));
}

/** What can be done to an object, as opposed to calling it. */
const OPERATIONS = (Object.getOwnPropertyNames(Reflect) as (keyof ProxyHandler<object>)[])
  .filter((name) => name !== "apply" && name !== "construct");

/** Behaves as the function or class that `load` gives, and takes its properties when asked one. */
function standIn(name: string, load: () => Callable): Callable {
  // A bound function can be called with `new`, but has no `prototype` of its own to be in the way.
  const target = Object.defineProperty(function () {}.bind(null), "name", { value: name });
  let copy: object | undefined;
  const copied = (): object =>
    copy ??= Object.setPrototypeOf(
      Object.defineProperties(target, Object.getOwnPropertyDescriptors(load())),
      Object.getPrototypeOf(load()),
    );
  const handler: ProxyHandler<Callable> = {
    apply: (_, self, args) => Reflect.apply(load(), self, args),
    construct: (_, args, kind) => Reflect.construct(load(), args, kind === proxy ? load() : kind),
  };
  for (const trap of OPERATIONS) {
    handler[trap] = (_: unknown, ...args: unknown[]) =>
      Reflect.apply(Reflect[trap], null, [copied(), ...args]);
  }
  const proxy: Callable = new Proxy(target as Callable, handler);
  return proxy;
}

/** Stand-ins for the exports of the module that `load` gives. Take only functions and classes. */
export function onUse<Module>(load: () => unknown): Module {
  const standIns = new Map<string, Callable>();
  let module: Exports | undefined;
  const create = (name: string): Callable =>
    standIn(name, () => (module ??= load() as Exports)[name]);
  return new Proxy({}, {
    // `await` asks for `then`.
    get: (_, name: string) =>
      name === "then" ? undefined : standIns.getOrInsertComputed(name, create),
  }) as Module;
}

/**
 * The same for the module at `path` in src/, without its extension, which is .js in a package. One
 * on a server or in a compiled program cannot be required, and is loaded now instead.
 */
export function ownOnUse<Module>(
  path: string,
  loadNow: () => Promise<Module>,
): Module | Promise<Module> {
  const own = import.meta.url;
  if (!own.startsWith("file:") || Deno.build.standalone) return loadNow();
  const standIns = onUse<Exports>(() => {
    const module = requireModule(new URL(`../${path}${own.slice(-3)}`, own).href) as Exports;
    for (const [name, { prototype }] of Object.entries(module)) {
      // So that `figure.constructor === Figure`.
      if (prototype) prototype.constructor = standIns[name];
    }
    return module;
  });
  return standIns as Module;
}
