/** Checks the sequences and the labels that a classifier is given. */
import { finiteSeries, type Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";
import { seriesOf } from "../structure/core.ts";

/** The name of a class. */
export type Label = string | number;

/** A label for each sequence. */
export type Labels = ArrayLike<Label>;

/** How often each class was taken for each other. `plotConfusion` draws it. */
export interface Confusion {
  /** The classes, in the order of the rows and columns. */
  labels: Label[];
  /** `counts[true][predicted]`. */
  counts: number[][];
  /** The share of the sequences that are on the diagonal. */
  accuracy: number;
}

/** A list of sequences with the same columns: `columns`, or else those of the first. */
export function sequencesOf(source: readonly SeriesLike[], columns?: readonly string[]): Series[] {
  if (!Array.isArray(source) || typeof source[0] === "number") {
    throw new CisternError(
      `sequences must be a list of sequences, got ${
        show(source)
      }. A single one goes in a list too.`,
    );
  }
  return source.map((each, at) => {
    const name = `sequences[${at}]`;
    const sequence = columns ? seriesOf(each, columns, name) : finiteSeries(each, name);
    if (sequence.steps === 0) throw new CisternError(`${name} must have at least 1 row, got 0`);
    columns ??= sequence.columns;
    return sequence;
  });
}

/** A checked copy of the labels of `count` sequences. */
export function labelsOf(source: Labels, count: number): Label[] {
  if (typeof source !== "object" || typeof source?.length !== "number") {
    throw new CisternError(`labels must be a list of text or numbers, got ${show(source)}`);
  }
  const labels = Array.from(source);
  if (labels.length !== count) {
    throw new CisternError(
      `Each sequence needs one label, but there are ${counted(count, "sequence")} and ` +
        counted(labels.length, "label"),
    );
  }
  const fits = typeof labels[0] === "string"
    ? (label: Label) => typeof label === "string"
    : Number.isFinite;
  const at = labels.findIndex((label) => !fits(label));
  if (at < 0) return labels;
  throw new CisternError(
    `labels must all be text, or all be finite numbers, but labels[${at}] is ${show(labels[at])}`,
  );
}

/** The distinct labels, in order. */
export function distinctLabels(labels: Label[]): Label[] {
  return [...new Set(labels)].sort((a, b) => a < b ? -1 : 1);
}

/** A true class that was not among the `known` ones gets a row of its own. 1 and "1" are the same. */
export function countConfusion(known: Label[], truth: Label[], predicted: Label[]): Confusion {
  if (truth.length === 0) throw new CisternError("There must be at least 1 sequence, got 0");
  const names = known.map(String);
  const unknown = distinctLabels(truth).filter((label) => !names.includes(String(label)));
  if (truth.every((label) => unknown.includes(label))) {
    throw new CisternError(
      `The labels must name some of the classes that were trained, ${show(known)}, got ${
        show(unknown)
      }`,
    );
  }
  const labels = [...known, ...unknown];
  const places = new Map(labels.map((label, at) => [String(label), at]));
  const counts = labels.map(() => labels.map(() => 0));
  truth.forEach((label, at) => counts[places.get(`${label}`)!][places.get(`${predicted[at]}`)!]++);
  const right = counts.reduce((sum, row, at) => sum + row[at], 0);
  return { labels, counts, accuracy: right / truth.length };
}

/** For each class that occurs, the share of its sequences that got its label. */
export function recallByClass({ labels, counts }: Confusion): Record<string, number> {
  return Object.fromEntries(labels.flatMap((label, at) => {
    const total = counts[at].reduce((sum, count) => sum + count);
    return total ? [[label, counts[at][at] / total]] : [];
  }));
}
