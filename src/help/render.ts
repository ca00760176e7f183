/** Lays documentation out as plain text and as HTML. */
import { escapeHtml } from "../support/mod.ts";

/** A part of a page of help. `text` is in the Markdown of doc comments. */
export type Block =
  | { heading: string }
  | { code: string }
  | { text: string }
  | { term: string; text: string };

const WIDTH = 100;

/** Splits a comment into examples, paragraphs and the items of lists. */
function paragraphs(text: string): ({ code: string } | { prose: string })[] {
  return text.split(/^```.*\n?/m).flatMap((part, at) =>
    at % 2
      ? [{ code: part.trimEnd() }]
      : part.split(/\n\n|\n(?=- )/).map((each) => each.replace(/\s+/g, " ").trim())
        .filter(Boolean).map((prose): { code: string } | { prose: string } => ({ prose }))
  );
}

function commentText(text: string, indent: string): string {
  const line = new RegExp(`\\S.{0,${WIDTH - indent.length - 1}}(?= |$)|\\S+`, "g");
  return paragraphs(text).map((each) => {
    const lines = "code" in each
      ? each.code.split("\n").map((code) => `  ${code}`)
      : each.prose.match(line)!;
    return lines.map((each) => (indent + each).trimEnd()).join("\n");
  }).join("\n\n");
}

/** The blocks as text for a terminal. */
export function toText(blocks: Block[]): string {
  return blocks.map((block) => {
    if ("heading" in block) return `\n${block.heading}\n${"-".repeat(block.heading.length)}`;
    if ("code" in block) return `\n${block.code}`;
    if ("term" in block) return `${block.term}\n${commentText(block.text, "    ")}`;
    return `\n${commentText(block.text, "")}`;
  }).join("\n").trim();
}

const codeHtml = (code: string): string =>
  `<pre style="white-space:pre-wrap"><code>${escapeHtml(code)}</code></pre>`;

function commentHtml(text: string): string {
  return paragraphs(text).map((each) => {
    if ("code" in each) return codeHtml(each.code);
    const prose = escapeHtml(each.prose).replace(/`([^`]+)`/g, "<code>$1</code>");
    return `<p style="margin:0.2em 0 0.6em">${prose.replace(/^- /, "• ")}</p>`;
  }).join("");
}

/** The blocks as plain HTML, which takes the notebook's theme. */
export function toHtml(blocks: Block[]): string {
  const parts = blocks.map((block) => {
    if ("heading" in block) return `<h4>${escapeHtml(block.heading)}</h4>`;
    if ("code" in block) return codeHtml(block.code);
    if (!("term" in block)) return commentHtml(block.text);
    return `<div><b><code>${escapeHtml(block.term)}</code></b></div>` +
      `<div style="margin-left:2em">${commentHtml(block.text)}</div>`;
  });
  return `<div style="max-width:60em">${parts.join("")}</div>`;
}
