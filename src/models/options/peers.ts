/** For those who come from other libraries: their defaults, and advice on their names. */
import { CisternError } from "../../support/mod.ts";
import { type ModelOptions, OPTIONS } from "./kinds.ts";

/** Other libraries' default settings, to spread into a model's options. */
export const presets: {
  /** The defaults of rescomp. */
  readonly rescomp: Readonly<ModelOptions>;
  /** The defaults of OpenReservoirComputing. */
  readonly orc: Readonly<ModelOptions>;
  /** The defaults of reservoir-rs. */
  readonly reservoirRs: Readonly<ModelOptions>;
} = Object.freeze({
  rescomp: Object.freeze({
    topology: "erdos_renyi",
    degree: 6,
    spectralRadius: 0.1,
    inputScale: 1,
    inputLayout: "sparse",
    leakRate: 1,
    activation: "tanh_simple",
    features: "linear_r",
    ridge: 1e-5,
    standardize: false,
  }),
  orc: Object.freeze({
    topology: "directed",
    density: 0.02,
    spectralRadius: 0.8,
    inputScale: 0.08,
    inputLayout: "dense",
    leakRate: 0.6,
    activation: "tanh_bias",
    bias: 1.6,
    features: "linear_r",
    ridge: 8e-8,
    standardize: false,
  }),
  reservoirRs: Object.freeze({
    nodes: 100,
    topology: "fixed_in_degree",
    degree: 8,
    spectralRadius: 1,
    inputScale: 1,
    inputLayout: "dense",
    leakRate: 1,
    activation: "tanh_simple",
    features: "extended",
    ridge: 1e-6,
    standardize: false,
  }),
});

/** What other libraries call Cistern's options: a name, or a sentence where there is no match. */
export const PEER_NAMES: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    Object.entries(OPTIONS).flatMap(([name, { peers = [] }]) => peers.map((peer) => [peer, name])),
  ),
  // rescomp
  w_in_no_update: "Training again always keeps the input matrix.",
  sync_steps: "syncSteps",
  disc_steps: "discardSteps",
  save_r: "saveStates",
  save_input: "saveInputs",
  // OpenReservoirComputing
  data_dim: "The width is taken from the data.",
  use_sparse_eigs: "The eigensolver is chosen by the network's size.",
  stepsize_controller: 'Give "rtol" and "atol".',
  spinup: "syncSteps",
  target_seq: "targets",
  initial_res_state: "initialState",
  res_state: "state",
  fcast_len: "steps",
  spinup_ts: "times",
  t_train: "times",
  ts: "times",
  // reservoirpy, reservoir-rs and ReservoirComputing.jl
  warmup: "syncSteps",
  input_dim: "The width is taken from the data.",
  output_dim: "The width is taken from the data.",
  fit_bias: 'The default features, "output_bias", have a constant, and "linear_r" has none.',
  input_to_readout: 'Give features: "extended".',
  Wfb: "Give it as weights.feedback.",
  alpha: "ridge",
  forgetting: "Give it to learn().",
  y: "targets",
  washout: "syncSteps",
  return_states: "saveStates",
  train_method: "trainer",
};

/** Other libraries' methods, separated by spaces, and what takes their place. */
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
  // `load` gives a classifier under the type of a model.
  "forecast forecastFrom intervals intervalsFrom synchronize":
    "classify(sequences), since a classifier does not forecast",
};

/**
 * Lets the instances of a base class answer to those methods. A proxy at the end of the prototype
 * chain sees only the names that nothing else has, and lists none, so Tab completion offers none.
 */
export function adviseOnPeerMethods({ prototype }: { prototype: object }, advice: Advice): void {
  const get = (target: object, name: string | symbol, receiver: { kind: string }): unknown => {
    const names = Object.keys(advice).find((names) => names.split(" ").includes(name as string));
    if (!names) return Reflect.get(target, name, receiver);
    return (): never => {
      throw new CisternError(
        `${receiver.kind} has no method ${String(name)}. Use ${
          advice[names]
        }. docs/peers.md maps ` +
          "the other names.",
      );
    };
  };
  Object.setPrototypeOf(prototype, new Proxy({}, { get }));
}
