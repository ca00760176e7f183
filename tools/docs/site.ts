/** Builds the manual and the reference into a site: `deno task docs [--serve] [--port N]`. */
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, extname, join, posix } from "node:path";
import * as pagefind from "npm:pagefind@1.6.0";
import { countFlag, parseFlags } from "../../src/cli/command.ts";
import { CisternError } from "../../src/support/mod.ts";
import { hasPage, navigation, pageBody, ROOT } from "./pages.ts";

const LAYOUT = readFileSync(new URL("layout.html", import.meta.url), "utf8");
const isImage = (path: string): boolean => /\.(svg|png)$/.test(path);

/** Where the site has the page for a path in the repository. */
function sitePath(path: string): string {
  if (isImage(path)) return path;
  return `${path.replace(/README\.md$/, "index").replace(/\.(md|ipynb)$/, "")}.html`;
}

/** Writes README.md and all that its links lead to into `folder`, and gives the number of pages. */
export async function buildSite(folder: string): Promise<number> {
  rmSync(folder, { recursive: true, force: true });
  cpSync(new URL("style.css", import.meta.url), join(folder, "style.css"));
  const menu = navigation();
  const paths = new Set(["README.md"]);
  for (const path of paths) {
    const output = join(folder, sitePath(path));
    mkdirSync(dirname(output), { recursive: true });
    if (isImage(path)) {
      cpSync(join(ROOT, path), output);
      continue;
    }
    // Links are relative, so the site works from any folder of any server.
    const root = "../".repeat(path.split("/").length - 1) || "./";
    const follow = (html: string): string =>
      html.replace(/(?<=<(?:a href|img [^>]*?\bsrc|img src)=")(?!\w+:)[^"#]+/g, (link) => {
        const target = posix.resolve("/", posix.dirname(path), link).slice(1);
        if (!hasPage(target)) throw new CisternError(`${path} links to ${link}, which is missing.`);
        paths.add(target);
        return root + sitePath(target);
      });
    const body = follow(await pageBody(path));
    const own = `href="${root}${sitePath(path)}"`;
    const parts: Record<string, string> = {
      title: /<h1.*?>(.*?)<\/h1>/.exec(body)?.[1].replace(/<.*?>/g, "") ?? path,
      root,
      menu: follow(menu).replace(own, `${own} aria-current="page"`),
      body,
    };
    writeFileSync(output, LAYOUT.replace(/\{\{ ?(\w+) ?\}\}/g, (_, name) => parts[name]));
  }
  await writeSearchIndex(folder);
  return [...paths].filter((path) => !isImage(path)).length;
}

async function writeSearchIndex(path: string): Promise<void> {
  try {
    const { index } = await pagefind.createIndex();
    const { errors } = await index!.addDirectory({ path });
    errors.push(...(await index!.writeFiles({ outputPath: join(path, "pagefind") })).errors);
    if (errors.length) throw new Error(errors.join("\n"));
  } finally {
    await pagefind.close();
  }
}

const MEDIA_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".svg": "image/svg+xml",
};

/** Serves `folder` to this machine alone. Browsers do not let a plain file load the search index. */
export function serveSite(folder: string, port: number): Deno.HttpServer<Deno.NetAddr> {
  return Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, async ({ url }) => {
    // Parsing the URL has removed every `..`.
    const path = join(folder, new URL(url).pathname.replace(/\/$/, "/index.html"));
    const bytes = await Deno.readFile(path).catch(() => null);
    if (!bytes) return new Response("There is no such page.", { status: 404 });
    const type = MEDIA_TYPES[extname(path)] ?? "application/octet-stream";
    return new Response(bytes, { headers: { "content-type": type } });
  });
}

const USAGE = `Usage: deno task docs [--serve] [--port N]

Builds the manual and the reference into out/docs.

  --serve    then serves the site on 127.0.0.1, which its search needs
  --port N   the port for that (default: any free one)`;

async function main(args: string[]): Promise<void> {
  if (args.includes("--help")) return console.log(USAGE);
  const { values } = parseFlags(args, { serve: { type: "boolean" }, port: { type: "string" } }, 0);
  const port = countFlag("port", values.port);
  const folder = join(ROOT, "out", "docs");
  console.log(`Wrote ${await buildSite(folder)} pages to out/docs.`);
  if (!values.serve && port === undefined) {
    return console.log(
      "Open out/docs/index.html, or run `deno task docs --serve` to search them too.",
    );
  }
  const { addr } = serveSite(folder, port ?? 0);
  console.log(`Serving http://127.0.0.1:${addr.port}/ until you press Ctrl+C.`);
}

if (import.meta.main) {
  try {
    await main(Deno.args);
  } catch (error) {
    if (!(error instanceof CisternError || error instanceof Deno.errors.AddrInUse)) throw error;
    console.error(`error: ${error.message}`);
    Deno.exitCode = 1;
  }
}
