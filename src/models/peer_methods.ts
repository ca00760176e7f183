/** Other libraries' methods, which exist here only to say what to call instead. */
import { CisternError } from "../support/mod.ts";

/** Names, separated by spaces, and what takes their place. */
type Advice = Record<string, string>;

const SAVING: Advice = { "to_pickle dump": "await save(path), and load(path) to read it again" };

export const MODEL_ADVICE: Advice = {
  ...SAVING,
  "fit fit_optimized":
    "await train(x), or await train(x, { targets }) to fit one series to another",
  "partial_fit partialFit update": "learn(x), which also takes { targets, forgetting }",
  "step call __call__": "run([row])",
  "initialize create_network create_input_matrix":
    "train(x) or synchronize(x): the weights are drawn from the constructor's options when needed",
  "generate fcast": "forecast(steps)",
  "train_and_predict": "await trainAndPredict(x, { trainSteps })",
  "forecast_from_IC": "forecastFrom(spinup, steps)",
  "force collectstates transform": "collectStates(x), with { raw: true } for r itself",
  "set_readout": "withReadout(matrix)",
  "set_embedding": "withInputMatrix(matrix)",
  "set_params": "withOptions(changes)",
  "copy": "clone()",
  "get_params": "the property options",
  "get_network": "the property network",
  "get_network_parameters": "the property networkParameters",
  "get_w_in": "the property inputMatrix",
  "get_w_out": "the property readout",
  "get_last_r_states": "the property states",
  "get_instance_version": "the property version",
  "set_console_logger": "setConsoleLogger(level)",
  "set_file_logger": "setFileLogger(level, path)",
};

export const CLASSIFIER_ADVICE: Advice = {
  ...SAVING,
  "fit": "await train(sequences, labels)",
  "predict run": "classify(sequences)",
  "predict_proba decision_function": "scores(sequences)",
  "score": "accuracy(sequences, labels)",
};

/** Gives a class those methods. They are absent from its type, so a type check finds them first. */
export function adviseOnPeerMethods({ prototype }: { prototype: object }, advice: Advice): void {
  for (const [names, instead] of Object.entries(advice)) {
    for (const name of names.split(" ")) {
      const value = function (this: { kind: string }): never {
        throw new CisternError(
          `${this.kind} has no method ${name}. Use ${instead}. docs/peers.md maps the other names.`,
        );
      };
      Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
    }
  }
}
