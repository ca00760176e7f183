"""Optuna's TPE at its defaults, for search.ts: prints each point, and reads back its loss."""

import json
import sys

import optuna


def suggest(trial, name, distribution):
    [(kind, values)] = distribution.items()
    if kind == "choice":
        return trial.suggest_categorical(name, values)
    return trial.suggest_float(name, *values, log=kind == "logUniform")


def objective(trial):
    point = {name: suggest(trial, name, each) for name, each in task["space"].items()}
    sys.stdout.write(json.dumps(point) + "\n")
    sys.stdout.flush()
    return float(input())


task = json.loads(sys.argv[1])
optuna.logging.set_verbosity(optuna.logging.ERROR)
study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task["seed"]))
study.optimize(objective, n_trials=task["trials"])
