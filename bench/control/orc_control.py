"""OpenReservoirComputing's controller on the task in a JSON file. It prints a list of results.

ORC leaves the loop to its caller. Here it gets standardised rows, the best of 27 settings on held-out
training rows, a warm start from its last plan, and each measurement. Its controls are clipped.
"""
import itertools
import json
import sys
import time

import jax

jax.config.update("jax_enable_x64", True)

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from orc.control import ESNController, train_RCController

with open(sys.argv[1]) as file:
    task = json.load(file)
HORIZON, SUBSTEPS, SPINUP = task["horizon"], 4, 200
training = np.array(task["training"])
centre, scale = training.mean(axis=0), training.std(axis=0)
outputs, controls = jnp.hsplit(jnp.array((training - centre) / scale), 2)
# ORC 0.4.0 cannot plan for a single output, so it gets ours twice, each at half its usual cost.
outputs = jnp.tile(outputs, 2)
wanted = np.array(task["wanted"])


def tanks(state, pump):
    out, through = np.sqrt(np.maximum(0, state))
    return np.array([through - out, pump - through])


def duffing(state, force):
    x, v = state
    return np.array([v, force - 0.5 * v - x - x**3])


def step(state, control):
    slope = {"Two tanks": tanks, "Duffing oscillator": duffing}[task["name"]]
    h = task["dt"] / SUBSTEPS
    for _ in range(SUBSTEPS):
        a = slope(state, control)
        b = slope(state + h / 2 * a, control)
        c = slope(state + h / 2 * b, control)
        state = state + h / 6 * (a + 2 * b + 2 * c + slope(state + h * c, control))
    return state


def fit(setting, rows, **costs):
    leak, scaling, beta = setting
    model = ESNController(
        2, 1, task["nodes"], leak_rate=leak, embedding_scaling=scaling, Wr_density=0.06,
        seed=task["seed"], use_sparse_eigs=False, alpha_1=50, **costs,
    )
    return train_RCController(model, outputs[:rows], controls[:rows], spinup=SPINUP, beta=beta)[0]


def read_training(model):
    return model.force(outputs, controls, jnp.zeros(task["nodes"]))


def held_out_error(setting):
    rows = len(training) * 4 // 5
    model = fit(setting, rows)
    states = read_training(model)
    starts = np.arange(rows, len(training) - HORIZON - 1, HORIZON)
    ahead = starts[:, None] + np.arange(HORIZON)
    paths = jax.vmap(model.apply_control)(controls[ahead], states[starts - 1])
    return float(jnp.nan_to_num(jnp.mean((paths - outputs[ahead + 1]) ** 2), nan=jnp.inf))


@eqx.filter_jit
def choose(model, reservoir, plan, measured, reference):
    plan = model.compute_control(plan, reservoir, jnp.tile(reference, 2))
    plan = jnp.clip(plan, *((np.array(task["bounds"]) - centre[1]) / scale[1]))
    reservoir = model.force(jnp.tile(measured, (1, 2)), plan[:1], reservoir)[0]
    return plan[0, 0], reservoir, jnp.vstack([plan[1:], plan[-1:]])


def track(name, model):
    state, reservoir = np.array(task["start"]), read_training(model)[-1]
    plan = jnp.tile(controls[-1], (HORIZON, 1))
    errors, seconds = [], []
    for row in range(task["rows"]):
        reference = (wanted[row : row + HORIZON, None] - centre[0]) / scale[0]
        measured = (state[:1] - centre[0]) / scale[0]
        began = time.perf_counter()
        control, reservoir, plan = choose(model, reservoir, plan, measured, reference)
        control = float(control) * scale[1] + centre[1]
        seconds.append(time.perf_counter() - began)
        state = step(state, control + (task["disturbance"] if row >= task["rows"] / 2 else 0))
        errors.append(state[0] - wanted[row])
    return {"name": name, "errors": errors, "seconds": seconds}


best = min(itertools.product([0.3, 0.6, 1.0], [0.08, 0.25, 0.75], [1e-7, 1e-4, 1e-1]), key=held_out_error)
COSTS = {"ORC, with Cistern's costs": {"alpha_2": 0, "alpha_3": 1}, "ORC, with its own costs": {}}
print(json.dumps([track(name, fit(best, len(training), **costs)) for name, costs in COSTS.items()]))
