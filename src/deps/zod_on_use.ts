/**
 * Stands in for zod, which takes longer to load than a small model takes to train. The calls that
 * make a schema are only noted. They are made when a value is not plainly valid, so every refusal,
 * message and copy is zod's own.
 */
import "npm:zod@4.6.7/package.json" with { type: "json" };
import { requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:zod@4.6.7");

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** A call of a function of `z`, or of a method of the schema that `on` makes. */
interface Call {
  on?: Call;
  name: string;
  args: unknown[];
  result?: unknown;
}

/** The methods that give another schema, which leaves a valid value as it is. */
const NOTED = new Set(
  "min max gt lt positive int regex refine optional nullable partial describe meta".split(" "),
);

const calls = new WeakMap<object, Call>();
let zod: Methods | undefined;

function mapValues(object: object, change: (value: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

/** `value` with real schemas in place of the stand-ins in it. */
function real(value: unknown): unknown {
  const call = calls.get(value as object);
  if (call) return make(call);
  if (Array.isArray(value)) return value.map(real);
  if (!value || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return mapValues(value, real);
}

function make(call: Call): Methods {
  const { on, name, args } = call;
  if (call.result) return call.result as Methods;
  const owner = on ? make(on) : zod ??= requireModule(url) as Methods;
  const given = name === "lazy" ? [() => real((args[0] as () => unknown)())] : args.map(real);
  return call.result = owner[name](...given) as Methods;
}

/** True only if zod would return `value` itself. False means that zod must be asked. */
function isPlainlyValid(call: Call | undefined, value: unknown): boolean {
  if (!call) return false;
  const { on, name, args: [first] } = call;
  if (on) {
    if (!isPlainlyValid(on, value)) return false;
    if (["optional", "nullable", "describe"].includes(name)) return true;
    if (typeof value !== "number") return false;
    return name === "min" && value >= (first as number) ||
      name === "max" && value <= (first as number) || name === "positive" && value > 0;
  }
  switch (name) {
    case "number":
      return Number.isFinite(value);
    case "int":
      return Number.isSafeInteger(value);
    case "boolean":
      return typeof value === "boolean";
    case "string":
      return typeof value === "string";
    case "literal":
      return typeof value !== "object" && value === first;
    case "enum":
      return Array.isArray(first) && first.includes(value);
    case "custom":
      return (first as Methods[string] | undefined)?.(value) === true;
    case "union":
      return typeof value !== "object" &&
        (first as object[]).some((member) => isPlainlyValid(calls.get(member), value));
    default:
      return name === "unknown";
  }
}

/** zod tells schemas by their identity, so no real one is let out to be mixed with stand-ins. */
function hide(result: unknown): unknown {
  return result instanceof zod!.ZodType ? note({ name: "", args: [], result }) : result;
}

const SCHEMA: ProxyHandler<Call> = {
  get(call, name: string): unknown {
    if (NOTED.has(name)) return (...args: unknown[]) => note({ on: call, name, args });
    if (name === "safeParse") {
      return (data: unknown, ...rest: unknown[]) =>
        isPlainlyValid(call, data) ? { success: true, data } : make(call).safeParse(data, ...rest);
    }
    const member: unknown = make(call)[name];
    if (name === "shape") return mapValues(member as object, hide);
    if (typeof member !== "function") return hide(member);
    return (...args: unknown[]) => hide(make({ on: call, name, args }));
  },
};

function note(call: Call): object {
  const schema = new Proxy(call, SCHEMA);
  calls.set(schema, call);
  return schema;
}

/** zod's functions. All that Cistern uses but `toJSONSchema` make a schema. */
export const z: unknown = new Proxy({}, {
  get: (_, name: string) => (...args: unknown[]) =>
    (name === "toJSONSchema" ? make : note)({ name, args }),
});
