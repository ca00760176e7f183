/** A classifier's snapshot: that of the ESN inside it, with one more record and its weights. */
import { z } from "../deps/zod.ts";
import { type ClassifierParts, SequenceClassifier } from "../models/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { decode, readRecord } from "./decode.ts";
import { encode } from "./encode.ts";
import { checked } from "./faults.ts";
import { optionsSchema, trainingSchema } from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";
import { formatVersion } from "./versions.ts";

export const CLASSIFIER_KIND = "SequenceClassifier";

const recordSchema = z.strictObject({
  options: optionsSchema,
  fit: z.strictObject({
    labels: z.union([z.array(z.string()), z.array(z.number())]),
    training: z.strictObject({
      ridge: z.number(),
      candidates: trainingSchema.shape.candidates,
      accuracy: z.number(),
      sequences: z.int(),
    }),
  }).nullable(),
});

/** Readers of format 2 refuse more fields in a record, but pass over a record that they do not know. */
const recallSchema = z.strictObject({
  recall: z.array(z.tuple([z.string(), z.number()])).transform((pairs) =>
    Object.fromEntries(pairs)
  ),
  balancedAccuracy: z.number(),
});

export function encodeClassifier({ kind, version, options, fit }: ClassifierParts): Container {
  const inner = fit && encode(fit.reservoir);
  const store = new TensorStore(inner?.tensors);
  fit?.weights.forEach((own, at) => store.put(`classes.${at}`, own));
  const { recall, balancedAccuracy, ...training } = fit?.training ?? {};
  const record = { options, fit: fit && { labels: fit.labels, training } };
  // Format 2 brought the classifier with these two options. The others count as a model's do.
  const { segments: _, differences: __, ...others } = options;
  const blank = { version, structure: null, state: null, training: null };
  const needed = formatVersion({ ...fit?.reservoir ?? blank, kind: "ESN", options: others });
  const metadata = {
    ...inner?.metadata,
    format_version: String(Math.max(2, needed)),
    library_version: VERSION,
    model_version: version,
    kind,
    classifier: JSON.stringify(record),
    ...recall &&
      { classifier_recall: JSON.stringify({ recall: Object.entries(recall), balancedAccuracy }) },
  };
  return { metadata, tensors: store.tensors };
}

export function decodeClassifier({ metadata, tensors }: Container): SequenceClassifier {
  const record = readRecord(metadata, "classifier", recordSchema);
  const store = new TensorStore(tensors);
  const fit = record.fit && {
    ...record.fit,
    training: {
      ...record.fit.training,
      ...metadata.classifier_recall && readRecord(metadata, "classifier_recall", recallSchema),
    },
    weights: record.fit.labels.map((_, at) => store.take(`classes.${at}`, "F64")),
    reservoir: decode({ metadata: { ...metadata, kind: "ESN" }, tensors }),
  };
  const options = record.options as ClassifierParts["options"];
  const version = checked("model_version", z.string(), metadata.model_version);
  return SequenceClassifier.fromParts({ kind: CLASSIFIER_KIND, version, options, fit });
}
