"""Prints statsforecast's mean absolute errors on one series: peers.py TASK.json."""

import json
import sys

import numpy as np
from statsforecast.models import MSTL, AutoETS, Theta

# AutoETS estimates a state for each row of the season, which does not serve beyond this.
LONGEST_ETS_SEASON = 24

with open(sys.argv[1]) as file:
    task = json.load(file)
values, steps, seasons = np.array(task["values"]), task["steps"], task["seasons"]
longest = max(seasons, default=1)
models = {
    "ets": MSTL(season_length=seasons) if longest > LONGEST_ETS_SEASON else AutoETS(longest),
    "theta": Theta(longest),
}


def error(model, origin):
    forecast = model.forecast(y=values[:origin], h=steps)["mean"]
    return np.abs(forecast - values[origin : origin + steps]).mean()


errors = {name: np.mean([error(model, at) for at in task["origins"]]) for name, model in models.items()}
print(json.dumps(errors))
