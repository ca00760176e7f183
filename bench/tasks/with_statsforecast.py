"""Prints statsforecast's deciles for a task, and their CPU time: with_statsforecast.py JOB.json."""

import json
import sys
import time

import numpy as np
from statsforecast.models import MSTL, AutoETS

LEVELS = [20, 40, 60, 80]
DECILES = [*(f"lo-{level}" for level in LEVELS[::-1]), "mean", *(f"hi-{level}" for level in LEVELS)]

with open(sys.argv[1]) as file:
    job = json.load(file)
horizon, windows = job["horizon"], job["windows"]
make = {"AutoETS": AutoETS, "MSTL": MSTL}[job["model"]]

deciles = [[] for _ in range(windows)]
began = time.process_time()
for values in map(np.array, job["series"]):
    fitted_rows = 0
    for window in range(windows):
        history = values[: len(values) - (windows - window) * horizon]
        if len(history) > job["growth"] * fitted_rows:
            model, fitted_rows = make(season_length=job["season"]).fit(history), len(history)
            forecast = model.predict(h=horizon, level=LEVELS)
        else:
            forecast = model.forward(y=history, h=horizon, level=LEVELS)
        deciles[window].append([np.asarray(forecast[name]).tolist() for name in DECILES])
json.dump(dict(deciles=deciles, seconds=time.process_time() - began), sys.stdout)
