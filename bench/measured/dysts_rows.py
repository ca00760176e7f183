"""Writes a trajectory of each dysts flow, at 30 rows to a cycle: dysts_rows.py FOLDER ROWS."""

import sys
import warnings
from pathlib import Path

import dysts.flows
import numpy as np
from dysts.systems import get_attractor_list
from scipy.integrate import odeint

ROWS_PER_CYCLE = 30
# A system that takes more evaluations than this is too stiff to be worth the wait.
MAX_EVALUATIONS_PER_ROW = 250


def trajectory(system, rows):
    evaluations = 0

    def slope(state, time):
        nonlocal evaluations
        evaluations += 1
        if evaluations > MAX_EVALUATIONS_PER_ROW * rows:
            raise TimeoutError
        return system.rhs(state, time)

    times = np.arange(rows) * system.period / ROWS_PER_CYCLE
    states = odeint(slope, np.array(system.ic, float), times, rtol=1e-9, atol=1e-10, mxstep=50_000)
    # A forced system carries its time as a coordinate, which dysts wraps into a bounded one.
    if hasattr(system, "_postprocessing"):
        states = np.stack(system._postprocessing(*states.T), axis=-1)
    return states


folder, rows = Path(sys.argv[1]), int(sys.argv[2])
folder.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("error", category=UserWarning)
for name in get_attractor_list("continuous_no_delay"):
    try:
        states = trajectory(getattr(dysts.flows, name)(), rows)
    except Exception as error:
        print(f"{name} is left out: {type(error).__name__}", file=sys.stderr)
        continue
    if np.isfinite(states).all() and states[-500:].std(axis=0).min() > 1e-8:
        np.save(folder / f"{name}.npy", states)
    else:
        print(f"{name} is left out: it diverges or comes to rest", file=sys.stderr)
(folder / "complete").touch()
