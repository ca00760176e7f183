/**
 * Copies the doc comments of the public names into src/help/reference.jsonl:
 * `deno task build:reference [--check]`. It asks the TypeScript compiler, since `deno doc` does not
 * work out the members of a derived type, such as the options of a model.
 */
import { fileURLToPath } from "node:url";
import ts from "npm:typescript@5.9.3";
import * as cistern from "../../mod.ts";
import { listText, shortName, type Topic } from "../../src/help/topics.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url)).replaceAll("\\", "/");
const REFERENCE = `${ROOT}src/help/reference.jsonl`;

/** The folders of src/ whose public names are listed under each heading. */
const SUBJECTS: Record<string, string[]> = {
  "Series and files": ["series", "io"],
  "Simulated systems": ["systems"],
  "Models": ["models", "transforms", "equations"],
  "Networks and matrices": ["networks", "linalg"],
  "Forecasting": ["forecasting"],
  "Backtests and intervals": ["evaluation"],
  "Errors and measures": ["measures"],
  "Denoising and control": ["dynamics"],
  "Tuning and sweeps": ["search", "sweeps"],
  "Tracking runs": ["tracking"],
  "Figures": ["plots"],
  "Saving and export": ["snapshot", "export"],
  "Back ends, warnings and help": ["backends", "support", "help", "version.ts"],
};

const isOurs = (node: ts.Node): boolean => node.getSourceFile().fileName.startsWith(`${ROOT}src/`);

function isHidden(node: ts.Declaration): boolean {
  return !isOurs(node) ||
    (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0 ||
    /^[#[]/.test(ts.getNameOfDeclaration(node)?.getText() ?? "") ||
    ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal");
}

const oneLine = (node: ts.Node): string =>
  node.getText().replace(/\/\*\*.*?\*\//gs, "").replace(/\s+/g, " ").replace(/^[|&] /, "")
    .replace(/([<([]) (?:[|&] )?|,? ([>)\]])/g, "$1$2").replaceAll("; }", " }");

/** A call as its user writes it, with a line for each parameter if it is long. */
function callSignature(name: string, node: ts.SignatureDeclaration): string {
  const parameters = node.parameters.map((each) => {
    const start = each.initializer?.getText();
    const isPlain = start !== undefined && /^([\d"-]|true|false)/.test(start);
    return (each.dotDotDotToken ? "..." : "") +
      (ts.isIdentifier(each.name) ? each.name.text : "options") +
      (each.questionToken || start && !isPlain ? "?" : "") +
      (each.type ? `: ${oneLine(each.type)}` : "") + (isPlain ? ` = ${start}` : "");
  });
  const head = name +
    (node.typeParameters ? `<${node.typeParameters.map(oneLine).join(", ")}>` : "");
  const result = node.type ? `: ${oneLine(node.type)}` : "";
  const line = `${head}(${parameters.join(", ")})${result}`;
  return line.length <= 90 ? line : `${head}(\n  ${parameters.join(",\n  ")},\n)${result}`;
}

/** The declarations of a function that a user can call: its overloads, if it has any. */
function overloads(nodes: readonly ts.Declaration[]): ts.SignatureDeclaration[] {
  const all = nodes.filter(ts.isFunctionLike).filter((node) => !ts.isAccessor(node));
  const bare = all.filter((node) => !("body" in node && node.body));
  return (bare.length ? bare : all).filter((node) => !isHidden(node));
}

/** The `default` of a model option's declaration, if it is a literal. */
function declaredDefault(node: ts.Declaration): string | undefined {
  if (!ts.isPropertyAssignment(node)) return;
  return /\bdefault: ([-\d.e]+|"\w*"|true|false)[,\s]/.exec(node.initializer.getText())?.[1];
}

class Reader {
  readonly topics = new Map<string, Topic>();
  readonly #checker: ts.TypeChecker;
  readonly #publicNames = new Map<ts.Symbol, { name: string; subject: string }>();
  /** A member that many types share has one topic. */
  readonly #memberKeys = new Map<ts.Declaration, string>();
  readonly #found: [member: ts.Symbol, key: string][] = [];

  constructor() {
    const entries = Object.entries(SUBJECTS).flatMap(([subject, folders]) =>
      folders.map((folder) => ({
        subject,
        file: `${ROOT}src/${folder}${folder.endsWith(".ts") ? "" : "/public.ts"}`,
      }))
    );
    const program = ts.createProgram(entries.map(({ file }) => file), {
      target: ts.ScriptTarget.ESNext,
      module: ts.ModuleKind.Preserve,
      lib: ["lib.esnext.d.ts"],
      types: [],
      strict: true,
    });
    const checker = this.#checker = program.getTypeChecker();
    for (const { subject, file } of entries) {
      const module = checker.getSymbolAtLocation(program.getSourceFile(file)!)!;
      const exported = checker.getExportsOfModule(module);
      for (const each of exported.toSorted((a, b) => a.name.localeCompare(b.name, "en"))) {
        const symbol = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
        this.#publicNames.set(symbol, { name: each.name, subject });
      }
    }
    // A member that is declared in no public type goes to the options of `ESN`, if it is one of them,
    // and else to the smallest type that has it.
    const rank = ({ name, members }: { name: string; members: unknown[] }): number =>
      name === "ModelOptions" ? 0 : members.length;
    const owners = [...this.#publicNames]
      .map(([symbol, { name }]) => ({ name, members: this.#members(symbol) }))
      .sort((a, b) => rank(a) - rank(b));
    const owned = new Map(owners.map(({ name, members }) => [name, this.#own(name, members)]));
    for (const [symbol, { name, subject }] of this.#publicNames) {
      this.topics.set(name, { subject, ...this.#describe(name, symbol, owned.get(name)!) });
    }
    for (const [symbol, key] of this.#found) {
      if (this.topics.has(key)) throw new Error(`Two members would be named ${key}`);
      this.topics.set(key, this.#describeMember(key, symbol));
    }
  }

  /** The keys of `members`. One that is met for the first time may become `owner`'s. */
  #own(owner: string, members: ts.Symbol[]): string[] {
    return members.map((member) => {
      const node = member.declarations![0];
      if (!this.#memberKeys.has(node)) {
        const parent = ts.isTypeLiteralNode(node.parent) ? node.parent.parent : node.parent;
        const name = ts.getNameOfDeclaration(parent as ts.Declaration);
        const declarer = name && this.#publicNames.get(this.#checker.getSymbolAtLocation(name)!);
        const key = `${declarer?.name ?? owner}.${member.name}`;
        this.#memberKeys.set(node, key);
        this.#found.push([member, key]);
      }
      return this.#memberKeys.get(node)!;
    });
  }

  #properties(type: ts.Type): ts.Symbol[] {
    return this.#checker.getPropertiesOfType(type)
      .filter(({ declarations }) => declarations?.length && !isHidden(declarations[0]));
  }

  #members(symbol: ts.Symbol): ts.Symbol[] {
    const [declared, value] = [
      this.#checker.getDeclaredTypeOfSymbol(symbol),
      this.#checker.getTypeOfSymbol(symbol),
    ];
    // The signature of a union shows its cases.
    return [declared, value].flatMap((type) => type.isUnion() ? [] : this.#properties(type));
  }

  #comment(symbol: ts.Symbol): string {
    // Each overload of a function may have a comment, and the usual call has the longest.
    return symbol.getDocumentationComment(this.#checker)
      .map(({ kind, text }) => kind === "lineBreak" ? "\0" : text).join("")
      .split("\0").sort((a, b) => b.length - a.length).join("\n\n")
      .replace(/\{@link ([^}\s]+)\s*\}/g, "`$1`")
      .replace(/"(\.\.?\/)+mod\.ts"/g, '"./mod.ts"');
  }

  /** The keys of the options that the calls take, under the name of their type. */
  #options(owner: string, calls: ts.SignatureDeclaration[]): [string, string[]][] {
    return calls.flatMap(({ parameters }) => [...parameters]).flatMap((parameter) => {
      let node = parameter.type;
      if (!node || !/options|Options|Spec\b/.test(parameter.getText())) return [];
      // As in `...rest: TruthAndOptions<FigureOptions>`.
      if (parameter.dotDotDotToken) {
        node = (node as ts.TypeReferenceNode).typeArguments?.[0] ?? node;
      }
      return (ts.isUnionTypeNode(node) ? [...node.types] : [node]).map((each) => {
        const members = this.#properties(this.#checker.getTypeFromTypeNode(each));
        const name = each.getText();
        const heading = /^\w+$/.test(name) ? `Options (${name})` : "Options";
        return [heading, this.#own(owner, members)] as [string, string[]];
      });
    });
  }

  #describe(name: string, symbol: ts.Symbol, members: string[]): Topic {
    const nodes = symbol.declarations!;
    const [node] = nodes;
    const type = this.#checker.getTypeOfSymbol(symbol);
    const topic = (
      kind: Topic["kind"],
      lines: string[],
      calls: ts.SignatureDeclaration[] = [],
    ) => ({
      kind,
      signature: lines.join("\n"),
      comment: this.#comment(symbol),
      sections: joinSections([...this.#options(name, calls), ["Members", members]]),
    });
    if (ts.isFunctionDeclaration(node)) {
      const calls = overloads(nodes);
      return topic("function", calls.map((call) => callSignature(`function ${name}`, call)), calls);
    }
    if (ts.isVariableDeclaration(node)) {
      const value = Reflect.get(cistern, name);
      if (Array.isArray(value)) return topic("constant", [`const ${name} = ${listText(value)}`]);
      const shown = members.length ? "" : `: ${node.type ? oneLine(node.type) : this.#show(type)}`;
      return topic("constant", [`const ${name}${shown}`]);
    }
    const { typeParameters, heritageClauses = [] } = node as ts.InterfaceDeclaration;
    const head = [
      name + (typeParameters ? `<${typeParameters.map(oneLine).join(", ")}>` : ""),
      ...heritageClauses.map(oneLine),
    ].join(" ");
    if (ts.isClassDeclaration(node)) {
      const calls = overloads(
        type.getConstructSignatures().flatMap((each) => each.declaration ?? []),
      );
      const lines = calls.map((call) => callSignature(`new ${name}`, call));
      return topic("class", [`class ${head}`, ...lines], calls);
    }
    if (!ts.isTypeAliasDeclaration(node)) return topic("type", [`interface ${head}`]);
    // The members say more than the way in which the type is derived.
    const definition = node.getText().replace(/^export |;$/g, "");
    return topic("type", [members.length ? `type ${head}` : definition]);
  }

  #describeMember(key: string, symbol: ts.Symbol): Topic {
    const node = symbol.declarations![0];
    const isStatic = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static;
    const name = (isStatic ? "static " : "") + symbol.name;
    const calls = overloads(symbol.declarations!);
    let comment = this.#comment(symbol);
    if (calls.length) {
      const signature = calls.map((call) => callSignature(name, call)).join("\n");
      const sections = joinSections(this.#options(key, calls));
      return { kind: "method", signature, comment, sections };
    }
    const written = (node as ts.PropertySignature).type;
    const type = written && !written.getText().startsWith("Option<")
      ? oneLine(written)
      : this.#show(this.#checker.getTypeOfSymbol(symbol));
    const mark = symbol.flags & ts.SymbolFlags.Optional ? "?" : "";
    const standard = declaredDefault(node);
    if (standard && !/default/i.test(comment)) comment += ` Default \`${standard}\`.`;
    return { kind: "property", signature: `${name}${mark}: ${type}`, comment };
  }

  #show(type: ts.Type): string {
    const flags = ts.TypeFormatFlags.NoTruncation |
      ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    return this.#checker.typeToString(type, undefined, flags).replaceAll(" | undefined", "")
      .replace(/^NonNullable<(.*)>$/, "$1");
  }
}

function joinSections(all: [string, string[]][]): Topic["sections"] {
  // Two overloads may take the same options.
  const names = all.map(([, keys]) => keys.map(shortName).sort().join());
  const filled = all.filter((_, at) => names[at] && names.lastIndexOf(names[at]) === at);
  if (!filled.length) return;
  return Object.fromEntries(filled.map(([heading, keys]) => [heading, keys.join(" ")]));
}

/** The keys of the topics that have no doc comment. */
const uncommented = (topics: Map<string, Topic>): string[] =>
  [...topics].filter(([, { comment }]) => !comment).map(([key]) => key);

/** Brings reference.jsonl up to date, or with `check` only says whether it is. */
export function buildReference({ check = false } = {}): { isCurrent: boolean; bare: string[] } {
  const { topics } = new Reader();
  // With a line for each topic, changes to different comments merge.
  const text = [...topics].map((entry) => `${JSON.stringify(entry)}\n`).join("");
  const isCurrent = Deno.readTextFileSync(REFERENCE) === text;
  if (!isCurrent && !check) Deno.writeTextFileSync(REFERENCE, text);
  return { isCurrent, bare: uncommented(topics) };
}

if (import.meta.main) {
  const check = Deno.args.includes("--check");
  const { isCurrent, bare } = buildReference({ check });
  if (bare.length) console.error(`These public names have no doc comment: ${bare.join(", ")}.`);
  if (check && !isCurrent) {
    console.error("The reference is stale. Run `deno task build:reference`.");
  }
  Deno.exitCode = bare.length || check && !isCurrent ? 1 : 0;
}
