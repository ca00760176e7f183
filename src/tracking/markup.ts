/** Tables as LaTeX and Markdown, in which every cell stays text. */
import { printable } from "../support/mod.ts";

/** A table of text. Its first `labels` columns are set flush left, and the others right. */
export interface TextTable {
  header: string[];
  rows: { cells: string[]; bold: boolean }[];
  labels: number;
  note: string;
}

/** What the default fonts lack or would print as another sign, and what `\\` would take for its own. */
const LATEX_SIGNS: Record<string, string> = {
  "\\": "\\textbackslash{}",
  "~": "\\textasciitilde{}",
  "^": "\\textasciicircum{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
  '"': '\\texttt{"}',
  "`": "\\textasciigrave{}",
  "[": "{[}",
  "]": "{]}",
  "*": "{*}",
  "−": "$-$",
  "≤": "$\\leq$",
  "≥": "$\\geq$",
};

/** pdfLaTeX stops at a Greek letter, which is a common name for a parameter. */
const GREEK = new Map(
  `αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi
  ρrho σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma
  ΦPhi ΨPsi ΩOmega`.split(/\s+/).map((entry) => [entry[0], `$\\${entry.slice(1)}$`]),
);

const oneLine = (text: string): string => printable(text.replace(/\s+/g, " "));

function latexText(text: string): string {
  return [...oneLine(text)]
    .map((sign) =>
      /[&%$#_{}]/.test(sign) ? `\\${sign}` : LATEX_SIGNS[sign] ?? GREEK.get(sign) ?? sign
    )
    .join("").replace(/-(?=-)/g, "-{}");
}

/** A `tabular` that needs no package. The note follows as a comment, for the caption. */
export function latexTable({ header, rows, labels, note }: TextTable): string {
  const line = (cells: string[], bold = false): string =>
    cells.map(latexText).map((cell) => bold && cell ? `\\textbf{${cell}}` : cell).join(" & ") +
    " \\\\";
  return [
    `\\begin{tabular}{${"l".repeat(labels).padEnd(header.length, "r")}}`,
    "\\hline",
    line(header),
    "\\hline",
    ...rows.map(({ cells, bold }) => line(cells, bold)),
    "\\hline",
    "\\end{tabular}",
    `% ${latexText(note)}\n`,
  ].join("\n");
}

/** `<` becomes an entity, as not every dialect lets a backslash stop HTML. */
function markdownText(text: string): string {
  return oneLine(text).trim().replace(/[\\`*_[\]|~$]/g, "\\$&").replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** A pipe table, with the note as a paragraph below it. */
export function markdownTable({ header, rows, labels, note }: TextTable): string {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  return [
    line(header.map(markdownText)),
    line(header.map((_, at) => at < labels ? ":--" : "--:")),
    ...rows.map(({ cells, bold }) =>
      line(cells.map(markdownText).map((cell) => bold && cell ? `**${cell}**` : cell))
    ),
    `\n${markdownText(note)}\n`,
  ].join("\n");
}
