/** What each page of the site says. A page has the path of its file in the repository. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import highlight from "npm:highlight.js@11.12.0/lib/common";
import MarkdownIt from "npm:markdown-it@15.0.3";
import manifest from "../../deno.json" with { type: "json" };
import { membersNamed } from "../../src/help/find.ts";
import { sections, shortName, subjects, topics } from "../../src/help/topics.ts";
import { escapeHtml } from "../../src/support/mod.ts";
import { runProgram } from "../external.ts";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

/** The pages that have no file. */
export const NAMES = "api/names";
export const COMMANDS = "api/commands";

const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");

// `backtest` and `Backtest` would be one file where case is ignored, so each kind has a folder.
const namePath = (name: string): string => `api/${topics().get(name)!.kind}/${name}`;
const isPublic = (name: string): boolean => topics().get(name)?.subject !== undefined;

/** Whether a word may mean an option rather than the function of that name, as `spectralRadius`. */
const isOption = (word: string): boolean =>
  membersNamed(word).some((key) => topics().get(key)!.kind === "property");

/** An anchor as GitHub makes it, so that a link to a heading works in both places. */
const slug = (title: string): string =>
  title.toLowerCase().replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-");

function codeHtml(code: string, language = ""): string {
  const html = highlight.getLanguage(language)
    ? highlight.highlight(code, { language }).value
    : escapeHtml(code);
  return `<pre><code>${html}</code></pre>`;
}

const markdown = new MarkdownIt();
const { rules } = markdown.renderer;
rules.fence = (tokens, at) => codeHtml(tokens[at].content, tokens[at].info.split(" ")[0]);
rules.table_open = () => '<div class="wide"><table>';
rules.table_close = () => "</table></div>";
rules.heading_open = (tokens, at) => `<${tokens[at].tag} id="${slug(tokens[at + 1].content)}">`;
rules.code_inline = (tokens, at) => {
  const { content } = tokens[at];
  const code = `<code>${escapeHtml(content)}</code>`;
  const name = /^(?:await |new )?(\w+)(?:\(.*\))?$/.exec(content)?.[1] ?? "";
  const lastLink = tokens.slice(0, at).findLast(({ type }) => type.startsWith("link_"));
  if (!isPublic(name) || isOption(content) || lastLink?.type === "link_open") return code;
  return `<a href="/${namePath(name)}">${code}</a>`;
};

function commentHtml(comment: string): string {
  return markdown.render(comment.replace(/`?\b(docs\/\w+\.md(?:#[\w-]+)?)`?/g, "[$1](/$1)"));
}

/** A signature, with a link from each public type in it. */
function signatureHtml(signature: string, own = ""): string {
  return escapeHtml(signature).replace(
    /\b[A-Z]\w+/g,
    (name) => name !== own && isPublic(name) ? `<a href="/${namePath(name)}">${name}</a>` : name,
  );
}

/** A member is shown wherever it can be used, but the search finds it only on its owner's page. */
function memberHtml(key: string, page: string, prefix = ""): string {
  const { signature, comment } = topics().get(key)!;
  const id = prefix + shortName(key);
  const options = sections(key).map(([heading, keys]) =>
    `<details><summary>${escapeHtml(heading)}</summary>
    ${keys.map((each) => memberHtml(each, page, `${id}.`)).join("")}</details>`
  );
  return `<section class="member"${key.startsWith(`${page}.`) ? "" : " data-pagefind-ignore"}>
    <h3 id="${id}"><a href="#${id}">${shortName(key)}</a></h3>
    <pre data-pagefind-ignore><code>${signatureHtml(signature)}</code></pre>
    ${commentHtml(comment)}${options.join("")}</section>`;
}

function namePage(name: string): string {
  const { kind, subject, signature, comment } = topics().get(name)!;
  const parts = sections(name).map(([heading, keys], at) => {
    // The kinds of spec that `sweep` takes have options of the same name.
    const earlier = sections(name).slice(0, at).flatMap(([, keys]) => keys.map(shortName));
    const prefix = (key: string): string => earlier.includes(shortName(key)) ? `${at}.` : "";
    const index = keys.map((key) =>
      `<a href="#${prefix(key)}${shortName(key)}">${shortName(key)}</a>`
    );
    return `<h2 data-pagefind-ignore>${signatureHtml(heading)}</h2>
      <p class="index" data-pagefind-ignore>${keys.length > 5 ? index.join(" ") : ""}</p>
      ${keys.map((key) => memberHtml(key, name, prefix(key))).join("")}`;
  });
  return `<p data-pagefind-ignore><a href="/${NAMES}#${slug(subject!)}">${subject}</a> · ${kind}</p>
    <h1>${name}</h1><pre><code>${signatureHtml(signature, name)}</code></pre>
    ${commentHtml(comment)}${parts.join("")}`;
}

function namesPage(): string {
  const link = (name: string): string => `[\`${name}\`](/${namePath(name)})`;
  const parts = [...subjects()].map(([subject, names]) => {
    const { types = [], values = [] } = Object.groupBy(
      names,
      (name) => topics().get(name)!.kind === "type" ? "types" : "values",
    );
    const lines = values.map((name) =>
      `- ${link(name)}: ${topics().get(name)!.comment.split(/(?<=\.)\s+(?=[A-Z`])|\n\n/)[0]}`
    );
    const typeList = types.map(link).join(", ");
    return `## ${subject}\n\n${lines.join("\n")}\n\nTypes: ${typeList}.`;
  });
  return `<h1>Every name</h1><div data-pagefind-ignore>${commentHtml(parts.join("\n\n"))}</div>`;
}

async function commandsPage(): Promise<string> {
  const commands = Object.entries(manifest.tasks).filter(([, line]) =>
    line.includes("cli/main.ts")
  );
  const parts = await Promise.all(commands.map(async ([name]) => {
    const args = ["run", "-A", join(ROOT, "src/cli/main.ts"), name, "--help"];
    return `## ${name}\n\n\`\`\`\n${await runProgram(Deno.execPath(), args)}\`\`\``;
  }));
  const opening =
    "In a clone, `cistern NAME` is `deno task NAME`. Each command prints its text for `--help`.";
  return markdown.render(["# Commands", opening, ...parts].join("\n\n"));
}

type Lines = string | string[];
interface Cell {
  cell_type: string;
  source: Lines;
  outputs?: { text?: Lines; data?: Record<string, Lines> }[];
}

function notebookPage(path: string): string {
  const joined = (lines: Lines = ""): string => [lines].flat().join("");
  return JSON.parse(read(path)).cells.map(({ cell_type, source, outputs = [] }: Cell) => {
    if (cell_type === "markdown") return markdown.render(joined(source));
    const shown = outputs.map(({ text, data = {} }) => {
      const [png, html] = [joined(data["image/png"]), joined(data["text/html"])];
      if (png) {
        return `<img alt="The figure that this cell draws" src="data:image/png;base64,${png}">`;
      }
      return html || codeHtml(joined(text ?? data["text/plain"]));
    });
    return `<div data-pagefind-ignore>${codeHtml(joined(source), "ts")}
      <div class="wide output">${shown.join("")}</div></div>`;
  }).join("");
}

function folderPage(path: string): string {
  const names = readdirSync(join(ROOT, path)).filter((name) => !name.startsWith("."))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
  return markdown.render(
    `# ${path}\n\n${names.map((name) => `- [${name}](/${path}/${name})`).join("\n")}`,
  );
}

/** The body of a page. Its links are still paths in the repository, with `/` for its root. */
export async function pageBody(path: string): Promise<string> {
  if (path === NAMES) return namesPage();
  if (path === COMMANDS) return await commandsPage();
  if (path.startsWith("api/")) return namePage(posix.basename(path));
  if (path.endsWith(".md")) return markdown.render(read(path));
  if (path.endsWith(".ipynb")) return notebookPage(path);
  if (statSync(join(ROOT, path)).isDirectory()) return folderPage(path);
  return `<h1>${path}</h1>${codeHtml(read(path), posix.extname(path).slice(1))}`;
}

/** Whether a link to `path` leads somewhere. */
export const hasPage = (path: string): boolean =>
  path.startsWith("api/") || existsSync(join(ROOT, path));

/** The menu: the pages that docs/README.md links to, under its headings, and then the reference. */
export function navigation(): string {
  const parts = read("docs/README.md").split(/^(?=#+ )/m).map((part) => {
    const pages = new Set(
      Array.from(part.matchAll(/\]\((\w+\.md)\)/g), ([, file]) => `docs/${file}`),
    );
    const links = [...pages].map((path) => `- [${/^# (.*)/m.exec(read(path))![1]}](/${path})`);
    const heading = /^#+ (.*)/.exec(part)![1];
    return `**[${heading}](/docs/README.md#${slug(heading)})**\n\n${links.join("\n")}`;
  });
  const more = { "Every name": NAMES, "Commands": COMMANDS, "Example notebooks": "notebooks" };
  const links = Object.entries(more).map(([title, path]) => `\n- [${title}](/${path})`);
  return markdown.render(parts.join("\n\n") + links.join(""));
}
