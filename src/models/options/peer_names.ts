import { OPTIONS } from "./kinds.ts";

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
  feedback: "forecast() feeds the output back.",
  alpha: "ridge",
  forgetting: "Give it to learn().",
  y: "targets",
  washout: "syncSteps",
  return_states: "saveStates",
  train_method: "trainer",
};
