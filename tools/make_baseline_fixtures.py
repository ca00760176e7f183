"""Writes tests/fixtures/vectors/baselines.json: peers' forecasts and scores of made-up series.

Run from the project's root, after `pip install statsforecast==2.1.1`.
"""
import json
from importlib.metadata import version

import numpy as np
import pandas as pd
from statsforecast.models import AutoETS, SeasonalNaive, Theta
from statsmodels.tsa.seasonal import seasonal_decompose
from utilsforecast import losses

STEPS = 12
random = np.random.default_rng(1)


def made_up(rows, season, slope, damping, swing, multiplies):
    """A draw from the state-space model of exponential smoothing."""
    level, values = 100.0, []
    for row in range(rows):
        slope *= damping
        level += slope
        wave = swing * np.sin(2 * np.pi * row / season + 1)
        error = random.normal() * (0.02 * level if multiplies else 2)
        values.append((level + error) * (1 + wave) if multiplies else level + 100 * wave + error)
        level += 0.4 * error
    return np.round(values, 3)


def case(name, form, damped, rows, season, *shape):
    y = made_up(rows, season, *shape)
    fixed = AutoETS(season, model=form, damped=damped).fit(y)
    automatic = AutoETS(season).fit(y)
    kinds = ["additive", "multiplicative"] if season > 1 else []
    return dict(
        name=name, season=season, y=y, form=fixed.model_["method"],
        fixed=fixed.predict(STEPS)["mean"], aicc=fixed.model_["aicc"],
        automatic=automatic.predict(STEPS)["mean"],
        theta=Theta(season).forecast(y, STEPS)["mean"],
        naive=SeasonalNaive(season).forecast(y, STEPS)["mean"],
        indices={k: seasonal_decompose(y, k, period=season).seasonal[:season] for k in kinds},
    )


def scores():
    history, truth, prediction = (np.round(random.normal(1, 2, n), 3) for n in (20, 8, 8))
    truth[2] = prediction[2] = 0
    frame = pd.DataFrame({"unique_id": 0, "ds": range(20, 28), "y": truth, "m": prediction,
                          "m-lo-80": prediction - 2, "m-hi-80": prediction + 2})
    past = pd.DataFrame({"unique_id": 0, "ds": range(20), "y": history})
    score = lambda loss, **options: loss(frame, ["m"], **options)["m"].item()
    return dict(
        history=history, truth=truth, prediction=prediction, mae=score(losses.mae),
        mase=score(losses.mase, seasonality=4, train_df=past), smape=score(losses.smape),
        pinball=losses.quantile_loss(frame, {"m": "m"}, q=0.9)["m"].item(),
        coverage=score(losses.coverage, level=80),
    )


fixture = dict(
    origin=", ".join(f"{p} {version(p)}" for p in ["statsforecast", "statsmodels", "utilsforecast"]),
    cases=[
        case("a wandering level", "ANN", False, 60, 1, 0, 1, 0, False),
        case("a trend", "AAN", False, 40, 1, 2, 1, 0, False),
        case("a damped trend", "AAN", True, 40, 1, 12, 0.93, 0, False),
        case("an additive season", "ANA", False, 70, 7, 0, 1, 0.15, False),
        case("a trend with an additive season", "AAA", False, 61, 4, 1, 1, 0.3, False),
        case("a trend with a multiplicative season", "MAM", False, 115, 12, 2, 1, 0.3, True),
    ],
    scores=scores(),
)
with open("tests/fixtures/vectors/baselines.json", "w") as file:
    json.dump(fixture, file, default=lambda array: array.tolist())
    file.write("\n")
