/** `model.h` as an Arduino library, with a sketch that shows its calls. */
import { VERSION } from "../version.ts";
import { cModel, prefixed } from "./languages/c.ts";
import sketch from "./programs/arduino/readings.ino" with { type: "text" };
import { has, type ProgramJob } from "./programs/job.ts";
import { sourceText } from "./syntax.ts";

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
        prefixed(
          sketch.trimEnd().replace(
            '#include "generated.h"',
            [
              `#include <${name}.h>`,
              `#define IS_CLASSIFIER ${Number(has(kernel, "CLASS_WEIGHTS"))}`,
              "#define FIELD_LIMIT 40",
            ].join("\n"),
          ),
          kernel.constants,
          prefix,
        ),
      ]),
  };
}
