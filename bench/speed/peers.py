"""Times a peer library. Usage: peers.py NAME SETUP.json; bench/speed/contender.ts has the protocol."""
import json
import sys
import time
import warnings
from itertools import product

import numpy as np

warnings.simplefilter("ignore")


def valid_steps(prediction, truth):
    errors = np.sqrt(np.mean((np.asarray(prediction) - truth) ** 2, axis=1))
    return int(np.argmax(np.append(~(errors <= 0.4), True)))


def reservoir_of(library, nodes, **changes):
    options = {**MODEL, **changes}
    uniform = library.mat_gen.uniform
    reservoir = library.nodes.Reservoir(
        nodes,
        lr=options["leakRate"],
        sr=options["spectralRadius"],
        input_scaling=options["inputScale"],
        input_connectivity=1.0,
        rc_connectivity=options["degree"] / nodes,
        activation=options.get("activation", "tanh"),
        Win=uniform,
        bias=uniform,
        seed=options["seed"],
    )
    reservoir.initialize(ROWS[:1])
    return reservoir


class ReservoirPy:
    """The nodes are called directly, which is faster than joining them into a Model."""

    def __init__(self):
        import reservoirpy

        self.library = reservoirpy

    def build(self, nodes, **changes):
        self.reservoir = reservoir_of(self.library, nodes, **changes)
        self.readout = self.library.nodes.Ridge(changes.get("ridge", MODEL["ridge"]))
        return self.reservoir.W.nnz

    def train(self):
        states = self.reservoir.run(ROWS[:TRAIN])
        self.readout.fit(states[:-1], ROWS[1:TRAIN], warmup=SYNC)

    def forecast(self, steps):
        state, rows = self.reservoir.state["out"], np.empty((steps, ROWS.shape[1]))
        for step in range(steps):
            rows[step] = self.readout.step(state)
            state = self.reservoir.step(rows[step])
        return rows

    def build_learner(self, nodes):
        self.reservoir = reservoir_of(self.library, nodes)
        self.readout = self.library.nodes.RLS(MODEL["ridge"], fit_bias=False)

    def learn(self, x, y):
        states = self.reservoir.run(x) if len(x) > 1 else self.reservoir.step(x[0])[None]
        self.readout.partial_fit(states, y)

    def run(self, x):
        return self.readout.run(self.reservoir.run(x))


class ReservoirPyModel(ReservoirPy):
    """The nodes joined into a Model, as the library's tutorials have them."""

    def train(self):
        self.model = self.reservoir >> self.readout
        self.model.fit(ROWS[: TRAIN - 1], ROWS[1:TRAIN], warmup=SYNC)

    def forecast(self, steps):
        row, rows = ROWS[TRAIN - 1], np.empty((steps, ROWS.shape[1]))
        for step in range(steps):
            rows[step] = row = self.model(row)
        return rows


class ReservoirPyJax:
    """
    The library compiles afresh for each new node and each call, and has no compiled free run. To
    give it warm figures, its own step functions are compiled once, for the first network built.
    """

    def __init__(self):
        import reservoirpy.jax.mat_gen
        import reservoirpy.jax.nodes

        self.library = reservoirpy.jax
        self.drive = None

    def build(self, nodes, **changes):
        reservoir = reservoir_of(self.library, nodes, **changes)
        self.readout = self.library.nodes.Ridge(MODEL["ridge"])
        if not self.drive:
            self.drive = jax.jit(lambda rows: reservoir._run(reservoir.state, rows))

            def run_free(state, weights, bias):
                def step(state, _):
                    row = state["out"] @ weights + bias
                    return reservoir._step(state, row), row

                return jax.lax.scan(step, state, length=STEPS)[1]

            self.run_free = jax.jit(run_free)
        return jax.block_until_ready(reservoir.W).nse

    def train(self):
        self.state, states = self.drive(ROWS[:TRAIN])
        self.readout.fit(states[:-1], ROWS[1:TRAIN], warmup=SYNC)
        jax.block_until_ready(self.readout.Wout)

    def forecast(self, _steps):
        return np.asarray(self.run_free(self.state, self.readout.Wout, self.readout.bias))


class Orc:
    def __init__(self):
        from orc import forecaster

        self.library = forecaster

    def build(self, nodes):
        self.model = self.library.ESNForecaster(
            data_dim=ROWS.shape[1],
            res_dim=nodes,
            leak_rate=MODEL["leakRate"],
            embedding_scaling=MODEL["inputScale"],
            Wr_density=MODEL["degree"] / nodes,
            Wr_spectral_radius=MODEL["spectralRadius"],
            seed=MODEL["seed"],
        )
        return jax.block_until_ready(self.model).driver.wr.nse

    def train(self):
        rows = jax.numpy.asarray(ROWS[:TRAIN])
        self.model, states = self.library.train_ESNForecaster(
            self.model, rows, spinup=SYNC, beta=MODEL["ridge"]
        )
        self.state = jax.block_until_ready((states[-1], self.model))[0]

    def forecast(self, steps):
        return np.asarray(self.model.forecast(steps, self.state))


class Rclib:
    """Its direct solver is asked for, and its loops over rows all run in C++."""

    def __init__(self):
        import rclib

        self.library = rclib

    def build(self, nodes, readout=None):
        self.model = self.library.ESN()
        self.model.add_reservoir(
            self.library.reservoirs.RandomSparse(
                nodes,
                MODEL["spectralRadius"],
                sparsity=MODEL["degree"] / nodes,
                leak_rate=MODEL["leakRate"],
                input_scaling=MODEL["inputScale"],
                include_bias=True,
                seed=MODEL["seed"],
            )
        )
        ridge = self.library.readouts.Ridge(MODEL["ridge"], include_bias=True, solver="cholesky")
        self.model.set_readout(readout or ridge)
        # It does not show its matrix, so this is the number asked for.
        return nodes * MODEL["degree"]

    def train(self):
        self.model.fit(ROWS[: TRAIN - 1], ROWS[1:TRAIN], washout_len=SYNC)

    def forecast(self, steps):
        return self.model.predict_generative(ROWS[TRAIN - 1 : TRAIN], steps)

    def build_learner(self, nodes, solver="rank1_update"):
        rls = self.library.readouts.Rls(1.0, MODEL["ridge"], include_bias=True, solver=solver)
        self.build(nodes, rls)

    def learn(self, x, y):
        self.model.partial_fit(x, y)

    def run(self, x):
        return self.model.predict_online(x)


class RclibInBlocks(Rclib):
    def build_learner(self, nodes):
        super().build_learner(nodes, "rank_k_update")

    def learn(self, x, y):
        for first in range(0, len(x), 64):
            self.model.partial_fit(x[first : first + 64], y[first : first + 64])


def learn(nodes, rows, rowsPerCall):
    """Gives the seconds for each row."""
    last = SYNC + rows
    PEER.build_learner(nodes)
    PEER.learn(ROWS[:SYNC], ROWS[1 : SYNC + 1])
    began = time.perf_counter()
    for row in range(SYNC, last, rowsPerCall):
        PEER.learn(ROWS[row : row + rowsPerCall], ROWS[row + 1 : row + rowsPerCall + 1])
    seconds = (time.perf_counter() - began) / rows
    checked = ROWS[last : last + SETUP["checkedRows"] + 1]
    errors = PEER.run(checked[:-1]) - checked[1:]
    return {"seconds": seconds, "error": float(np.sqrt(np.mean(errors**2)))}


def job(nodes, **changes):
    began = time.perf_counter()
    entries = PEER.build(nodes, **changes)
    PEER.train()
    trained = time.perf_counter()
    prediction = PEER.forecast(STEPS)
    ended = time.perf_counter()
    return {
        "seconds": ended - began,
        "forecastSeconds": ended - trained,
        "entries": int(entries),
        "validSteps": valid_steps(prediction, ROWS[TRAIN : TRAIN + STEPS]),
    }


def trial(nodes, steps, options):
    """One forecast on validation rows and one on the test rows after them, as in a sweep."""
    peer = ReservoirPy()
    peer.build(nodes, **options)
    peer.train()
    trained = peer.reservoir.state
    validation = ROWS[TRAIN : TRAIN + steps]
    score = valid_steps(peer.forecast(steps), validation)
    peer.reservoir.state = trained
    peer.reservoir.run(validation)
    valid_steps(peer.forecast(steps), ROWS[TRAIN + steps : TRAIN + 2 * steps])
    return score


def sweep(nodes, steps, grid, seeds):
    from joblib import Parallel, delayed

    axes = {**grid, "seed": seeds}
    points = [dict(zip(axes, values)) for values in product(*axes.values())]
    began = time.perf_counter()
    scores = Parallel(n_jobs=-1)(delayed(trial)(nodes, steps, point) for point in points)
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "trials": len(scores), "validSteps": float(np.median(scores))}


def dsyrk(nodes):
    from scipy.linalg.blas import dsyrk as gram

    states = np.asfortranarray(np.random.default_rng(0).uniform(-1, 1, (TRAIN - SYNC, nodes)))
    began = time.perf_counter()
    gram(1.0, states, trans=1)
    return {"seconds": time.perf_counter() - began}


def describe():
    from threadpoolctl import threadpool_info

    pools = [each for each in threadpool_info() if each["internal_api"] == "openblas"]
    facts = {"{version} {architecture}, {num_threads} threads".format(**each) for each in pools}
    return {"blas": "OpenBLAS " + "; ".join(sorted(facts))}


if __name__ == "__main__":
    if sys.argv[1] in ("reservoirpy-jax", "orc"):
        import jax

        jax.config.update("jax_enable_x64", True)
    PEER = {
        "reservoirpy": ReservoirPy,
        "reservoirpy-model": ReservoirPyModel,
        "reservoirpy-jax": ReservoirPyJax,
        "orc": Orc,
        "rclib": Rclib,
        "rclib-blocks": RclibInBlocks,
    }[sys.argv[1]]()
    LOADED_AT = time.time()
    with open(sys.argv[2]) as file:
        SETUP = json.load(file)
    ROWS = np.fromfile(SETUP["rows"]).reshape(-1, SETUP["dims"])
    MODEL = SETUP["model"]
    TRAIN, SYNC, STEPS = SETUP["trainRows"], SETUP["syncSteps"], SETUP["forecastSteps"]
    TASKS = {task.__name__: task for task in (job, learn, sweep, dsyrk, describe)}
    TASKS["ready"] = lambda: {"loadedAt": LOADED_AT}
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(TASKS[request.pop("task")](**request)), flush=True)
