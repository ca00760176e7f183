import { setWarningHandler } from "../../src/support/mod.ts";

/** What `work` gives, and what it warns of, as one text. */
export async function withWarnings(work) {
  const messages = [];
  const previous = setWarningHandler((message) => messages.push(message));
  try {
    return [await work(), messages.join("\n")];
  } finally {
    setWarningHandler(previous);
  }
}
