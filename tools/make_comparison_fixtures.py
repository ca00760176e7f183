"""Writes tests/fixtures/vectors/comparisons.json: SciPy's intervals and tests of made-up studies.

Run from the project's root, after `pip install scipy`.
"""
import json

import numpy as np
import scipy
from scipy import integrate, special, stats

random = np.random.default_rng(1)


def corrected(test, groups):
    """The expected number of equal groups that trail the best by this t, by adaptive quadrature."""
    if groups == 2:
        return test.pvalue

    def integrand(total, difference):
        density = np.exp(-(total**2 + difference**2) / 2) / (2 * np.pi)
        is_clear = special.chdtr(test.df, test.df * (difference / test.statistic) ** 2)
        is_best = special.ndtr((difference + total) / np.sqrt(2)) ** (groups - 2)
        return density * is_clear * is_best

    return min(1, groups * (groups - 1) * integrate.dblquad(integrand, 0, 10, -8, 8)[0])


def study(name, means, seeds, level=0.95, higher=True):
    """Group i has the seeds `seeds[i]`, each of which has an effect that all groups share."""
    effects = random.normal(size=100)
    scores = [
        {seed: round(mean + effects[seed] + random.normal() * (0.4 + 0.1 * at), 4) for seed in own}
        for at, (mean, own) in enumerate(zip(means, seeds))
    ]
    values = [list(each.values()) for each in scores]
    order = sorted(range(len(means)), key=lambda at: np.mean(values[at]), reverse=higher)
    best, tests = order[0], {}
    for at in order[1:]:
        shared = [seed for seed in scores[at] if seed in scores[best]]
        tests[at] = (
            stats.ttest_rel(*([scores[group][seed] for seed in shared] for group in (best, at)))
            if shared
            else stats.ttest_ind(values[best], values[at], equal_var=False)
        )
    p, greatest = {best: 1}, 0
    for done, at in enumerate(sorted(tests, key=lambda at: tests[at].pvalue)):
        p[at] = greatest = max(greatest, corrected(tests[at], len(means) - done))
    rows = []
    for at in order:
        lower, upper = stats.ttest_1samp(values[at], 0).confidence_interval(level)
        figures = {"mean": np.mean(values[at]), "lower": lower, "upper": upper, "p": p[at]}
        rows.append({"group": at, "count": len(values[at]), **figures})
    runs = [[at, seed, score] for at, each in enumerate(scores) for seed, score in each.items()]
    return {"name": name, "level": level, "higherIsBetter": higher, "runs": runs, "rows": rows}


studies = [
    study("two groups", [5, 4.3], [range(8)] * 2),
    study("two seeds", [5, 3], [range(2)] * 2),
    study("an error, at 99%", [1, 1.5], [range(30)] * 2, level=0.99, higher=False),
    study("missing seeds", [5, 4], [range(9), range(2, 11)]),
    study("other seeds", [5, 3.5], [range(6), range(10, 21)]),
    study("three groups", [5, 4.6, 4], [range(6)] * 3),
    study("three seeds", [6, 4, 3, 1], [range(3)] * 4),
    study("eight groups", np.linspace(5, 3.5, 8), [range(10)] * 8),
    study("paired and not", [6, 5, 4], [range(7), range(7), range(20, 25)]),
]
with open("tests/fixtures/vectors/comparisons.json", "w") as file:
    json.dump({"origin": f"SciPy {scipy.__version__}", "studies": studies}, file)
    file.write("\n")
