import type { ModelOptions } from "./kinds.ts";

/** Other libraries' default settings, to spread into a model's options. */
export const presets: Readonly<Record<"rescomp" | "orc" | "reservoirRs", Readonly<ModelOptions>>> =
  Object.freeze({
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
