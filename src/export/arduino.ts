/** `model.h` as an Arduino library, with a sketch that shows its calls. */
import { VERSION } from "../version.ts";
import { cModel, prefixed } from "./languages/c.ts";
import { has, type ProgramJob } from "./programs/job.ts";
import { type Code, sourceText } from "./syntax.ts";

/** A sketch sees every library's names, so the model's always have a prefix. */
const USUAL_PREFIX = "cistern";

/** Each file of the library, by its path. */
export function arduinoFiles(prefix = USUAL_PREFIX): Record<string, (job: ProgramJob) => string> {
  const name = `${prefix[0].toUpperCase()}${prefix.slice(1)}Model`;
  const folder = `arduino/${name}`;
  return {
    [`${folder}/library.properties`]: ({ banner }) =>
      sourceText([
        `# ${banner[0]}`,
        `name=${name}`,
        `version=${VERSION}`,
        "author=Cistern",
        "maintainer=Cistern",
        "sentence=A trained model that needs no heap and no other library.",
        `paragraph=${banner[1]}`,
        "category=Data Processing",
        "url=",
        "architectures=*",
        `includes=${name}.h`,
      ]),
    [`${folder}/src/${name}.h`]: (job) => cModel({ ...job, prefix }),
    [`${folder}/examples/Readings/Readings.ino`]: ({ banner, kernel }) =>
      sourceText([
        `// ${banner[0]}`,
        `#include <${name}.h>`,
        prefixed(sketch(has(kernel, "CLASS_WEIGHTS")), kernel.constants, prefix),
      ]),
  };
}

function sketch(classifies: boolean): Code {
  const answer = classifies
    ? `  static size_t taken;
  if (taken == 0) cistern_begin(&state, WINDOW_ROWS);
  if (!cistern_feed(&state, row) || ++taken < WINDOW_ROWS) return;
  taken = 0;
  // The place of the class among OUTPUT_COLUMNS.
  Serial.print((long)cistern_classify(&state, output));
  Serial.println();`
    : `  if (!cistern_step(&state, row, output)) return;
  for (size_t j = 0; j < OUTPUT_DIM; j++) {
    if (j > 0) Serial.print(',');
    Serial.print(output[j], 4);
  }
  Serial.println();`;
  return `
// Reads rows of numbers from the serial port, and prints what the model makes of them.
// To use a sensor instead, fill row from it, at the pace of the rows that the model was trained on.
${
    classifies
      ? "\n// Make this as long as the sequences that it was trained on.\nconst size_t WINDOW_ROWS = 50;"
      : ""
  }
cistern_state state;
cistern_real row[INPUT_DIM], output[OUTPUT_DIM];

void setup() {
  Serial.begin(9600);
  cistern_restore(&state);
}

void loop() {
  while (Serial.peek() == '\\r' || Serial.peek() == '\\n') Serial.read();
  if (!Serial.available()) return;
  for (size_t c = 0; c < INPUT_DIM; c++) row[c] = Serial.parseFloat();
${answer}
}`;
}
