"""Prints the least RMS error of any Savitzky-Golay filter, with each column's chosen by the truth.

Arguments: a file of the true rows and then the measured ones, as doubles, and the number of columns.
"""
import sys

import numpy as np
from scipy.signal import savgol_filter

WINDOWS = sorted({2 * round(half) + 1 for half in np.geomspace(2, 150, 30)})
ORDERS = range(2, 11, 2)


def least_square_error(truth, measured):
    rows, known = np.arange(len(truth)), ~np.isnan(measured)
    filled = np.interp(rows, rows[known], measured[known])

    def error(setting, refills):
        smoothed = savgol_filter(filled, *setting)
        for _ in range(refills):
            smoothed = savgol_filter(np.where(known, measured, smoothed), *setting)
        return np.mean((smoothed - truth) ** 2)

    settings = [(window, order) for window in WINDOWS for order in ORDERS if order < window]
    best = sorted(settings, key=lambda setting: error(setting, 0))[:10]
    # The filter takes no gaps, so the best ones may also refill them from their own output.
    return min(error(setting, refills) for setting in best for refills in {0, 4 * (not known.all())})


truth, measured = np.fromfile(sys.argv[1]).reshape(2, -1, int(sys.argv[2]))
print(np.sqrt(np.mean([least_square_error(*pair) for pair in zip(truth.T, measured.T)])))
