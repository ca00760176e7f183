"""Writes tests/fixtures/vectors/orc.json: OpenReservoirComputing's results, with its weights.

Run from the project's root, after `pip install openreservoircomputing==0.4.0`.
"""
import json
from importlib.metadata import version

import jax

jax.config.update("jax_enable_x64", True)

import diffrax
import jax.numpy as jnp
import numpy as np
from orc import forecaster

ORIGIN = f"openreservoircomputing {version('openreservoircomputing')}"
ROWS, SPINUP, STEPS, RIDGE, DT = 160, 10, 10, 1e-4, 0.02
SHAPE = dict(res_dim=16, Wr_density=0.2, embedding_scaling=0.3, use_sparse_eigs=False)


def waves(width):
    t = np.arange(ROWS)[:, None] * DT
    phase = np.arange(width)[None, :]
    return np.round(np.sin(9 * t + phase) + 0.5 * np.cos(4 * t) * np.sin(13 * t - 2 * phase), 6)


def case(name, kind, model, data, forecast, options, train, **expected):
    networks = np.asarray(model.driver.wr.todense())
    weights = [
        {"network": network.tolist(), "input": matrix.tolist()}
        for network, matrix in zip(networks, np.asarray(model.embedding.win))
    ]
    common = {"weights": weights, "bias": 1.6, "ridge": RIDGE, "standardize": False}
    return {
        "name": name,
        "origin": ORIGIN,
        "kind": kind,
        "options": {**common, **options},
        "data": data.tolist(),
        "train": train,
        "expected": {"forecast": np.asarray(forecast).tolist(), **expected},
        "tolerance": 1e-7,
    }


def discrete(name, kind, model, train, options):
    data = waves(model.data_dim)
    model, states = train(model, jnp.array(data), spinup=SPINUP, beta=RIDGE)
    forecast = model.forecast(STEPS, states[-1])
    options = {"leakRate": 0.6, **options}
    return case(name, kind, model, data, forecast, options, {"syncSteps": SPINUP})


def continuous(name, width, **layout):
    data = waves(width)
    # The readout magnifies the solver's error: at ORC's default tolerances its forecast is 0.1 off.
    controller = diffrax.PIDController(rtol=1e-12, atol=1e-14)
    model = forecaster.CESNForecaster(width, seed=5, stepsize_controller=controller, **SHAPE, **layout)
    times = jnp.arange(ROWS) * DT
    model, states = forecaster.train_CESNForecaster(model, jnp.array(data), times, spinup=SPINUP, beta=RIDGE)
    # ORC's state i belongs to the time of row i + 1, and its last one is extrapolated.
    last = states[-2]
    forecast = model.forecast(jnp.arange(1, STEPS + 1) * DT, last)
    options = {"timeConstant": 50, "rtol": 1e-10, "atol": 1e-12, "features": "linear_r", **layout}
    train = {"syncSteps": SPINUP + 1, "dt": DT}
    state = np.asarray(last).ravel().tolist()
    return case(name, "ContinuousESN", model, data, forecast, options, train, state=state)


def chunked(name, seed, quadratic, **layout):
    model = forecaster.ESNForecaster(6, seed=seed, quadratic=quadratic, **SHAPE, **layout)
    options = {"features": "linear_r", "quadratic": quadratic, **layout}
    return discrete(name, "LocalESN", model, forecaster.train_ESNForecaster, options)


cases = [
    chunked("three chunks with locality", 1, False, chunks=3, locality=2),
    chunked("two chunks with a quadratic readout", 2, True, chunks=2, locality=1),
    discrete(
        "an ensemble of three",
        "EnsembleESN",
        forecaster.EnsembleESNForecaster(3, chunks=3, seed=3, **SHAPE),
        forecaster.train_EnsembleESNForecaster,
        {"features": "linear_r", "members": 3},
    ),
    continuous("continuous time", 3),
    continuous("continuous time in chunks", 4, chunks=2, locality=1),
]
with open("tests/fixtures/vectors/orc.json", "w") as file:
    json.dump(cases, file, separators=(",", ":"))
