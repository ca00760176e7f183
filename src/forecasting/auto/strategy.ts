/** Which candidates a search tries, and when it has seen enough. The first block decides. */
import { measuredCandidates } from "./candidates.ts";
import { polynomialCandidates, probingCandidates, tunedCandidates } from "./dynamic_candidates.ts";
import { CLEAN, type Search, type Test } from "./search.ts";
import { hedgingCandidates, stiffCandidates } from "./steady_candidates.ts";

/** Nonlinear candidates that gain this factor over the linear ones start a search for better. */
const WORTH_A_SEARCH = 1.15;
/** A gain of this factor settles a question without further trials. */
const PLAIN_GAIN = 2;
/** No linear candidate makes up this factor on the quick ones. */
export const OUT_OF_REACH = 8;
/** Errors are in standard deviations. Above this at one step, the rows are noisy or hide a state. */
const NOISY = 0.02;
/** Below this at one step, nothing is left to gain. */
const EXACT = 1e-11;
/** Free runs with a mean error below this need no steadier rivals. */
const LASTING = 0.05;

const isNonlinear: Test = ({ nonlinear }) => nonlinear;
const isLinear: Test = ({ nonlinear }) => !nonlinear;

/** The least error at the first step among the candidates that pass `test`. */
function firstStep(search: Search, test: Test): number {
  const passing = search.entries().filter(({ trial }) => test(trial.candidate));
  return Math.min(...passing.map(({ upTo }) => upTo[0]));
}

/** The factor that nonlinear candidates gain over linear ones. One step alone counts for less. */
function nonlinearGain(search: Search): number {
  return Math.max(
    search.leastError(isLinear) / search.leastError(isNonlinear),
    firstStep(search, isLinear) / firstStep(search, isNonlinear) / WORTH_A_SEARCH,
  );
}

async function hedge(search: Search): Promise<void> {
  if (firstStep(search, isNonlinear) > NOISY) await search.add(hedgingCandidates(search.task));
}

/** Tries a few candidates that cost next to nothing. */
export async function glance(search: Search): Promise<void> {
  const quick = measuredCandidates(search.task).filter(({ quick }) => quick);
  await search.add([...quick, ...probingCandidates(search.task)]);
}

/** Tries those that suit measured series, unless a glance shows a rule that they cannot match. */
export async function survey(search: Search): Promise<void> {
  await glance(search);
  if (nonlinearGain(search) > PLAIN_GAIN) await hedge(search);
  if (OUT_OF_REACH * search.leastError(isNonlinear) < search.leastError(isLinear)) return;
  await search.add(measuredCandidates(search.task));
}

/** Tries the costly ones too, if the rows seem to follow a nonlinear rule. */
export async function deepen(search: Search): Promise<void> {
  const { task } = search;
  if (search.leastError(isLinear) < EXACT) return;
  // A polynomial is a weak probe of many columns, so a slight gain there gets a second look.
  const gain = nonlinearGain(search);
  if (task.outputs.length > 1 && gain > 1 && gain <= WORTH_A_SEARCH) {
    await search.add(stiffCandidates(task));
  }
  if (!(nonlinearGain(search) > WORTH_A_SEARCH)) return;
  await hedge(search);
  const [hedged, others] = [true, false].map((wanted) =>
    search.leastError(({ kind }) => (kind === "CombinedModel") === wanted)
  );
  // Several columns may be a whole state, on which a search can gain far more.
  if (task.outputs.length === 1 && task.trials === undefined && PLAIN_GAIN * hedged < others) {
    return;
  }
  await search.add(polynomialCandidates(task));
  if (firstStep(search, isNonlinear) < EXACT) return;
  await search.add(await tunedCandidates(task, firstStep(search, isNonlinear) < CLEAN));
  const freest = search.leader(({ runsFree }) => runsFree);
  if (!freest || freest.upTo.at(-1)! > LASTING) await search.add(stiffCandidates(task));
}
