import { basename, dirname, extname, resolve } from "node:path";
import {
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "../deps/jsonc.ts";
import { decodeText, detectEncoding, LEGACY_ENCODING } from "../series/mod.ts";
import { CisternError, messageOf, show, type Warn, warn } from "../support/mod.ts";
import type { CheckedSpec } from "./spec.ts";
import { checkSpec, TOO_DEEP } from "./spec_schema.ts";

function repeatedKey(node: Node): Node | undefined {
  const seen = new Set<string>();
  for (const child of node.children ?? []) {
    const key = child.type === "property" ? child.children![0] : undefined;
    if (key && seen.has(key.value)) return key;
    if (key) seen.add(key.value);
    const inner = repeatedKey(child);
    if (inner) return inner;
  }
}

/** JSON with comments and trailing commas. A repeated key would hide a value, so it is an error. */
function parseJson(text: string): unknown {
  const fail = (offset: number, cause: string): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    throw new CisternError(`line ${lines.length}, column ${lines.at(-1)!.length + 1}: ${cause}`);
  };
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  for (const { error, offset, length } of errors) {
    const cause = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&").toLowerCase();
    const found = text.slice(offset, offset + length);
    const advice = /^['“”‘’]/.test(found) ? ' JSON needs straight double quotes (").' : "";
    fail(offset, `${cause} at ${found ? show(found) : "the end of the file"}.${advice}`);
  }
  const repeated = repeatedKey(tree!);
  if (repeated) fail(repeated.offset, `the key ${show(repeated.value)} is given twice`);
  return getNodeValue(tree!);
}

/** Reads and checks a spec. Its name defaults to the file's, and its data file lies beside it. */
export async function readSpec(path: string, onWarning: Warn = warn): Promise<CheckedSpec> {
  const bytes = await Deno.readFile(path).catch((error) => {
    const reason = error instanceof Deno.errors.NotFound
      ? "there is no such file"
      : messageOf(error);
    throw new CisternError(`Cannot read the sweep spec ${path}: ${reason}`);
  });
  try {
    if (detectEncoding(bytes) === LEGACY_ENCODING) {
      onWarning(`${path} is not UTF-8, and was read as ${LEGACY_ENCODING}. Save it as UTF-8.`);
    }
    const spec = checkSpec(parseJson(decodeText(bytes)));
    const { data, name = basename(path, extname(path)) } = spec;
    if (!("file" in data)) return { ...spec, name };
    return { ...spec, name, data: { ...data, file: resolve(dirname(path), data.file) } };
  } catch (error) {
    // Nesting deep enough to exhaust the parser's stack is a RangeError.
    if (!(error instanceof CisternError || error instanceof RangeError)) throw error;
    throw new CisternError(`${path}: ${error instanceof RangeError ? TOO_DEEP : messageOf(error)}`);
  }
}
