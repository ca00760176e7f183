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
    errors = []
    for window in WINDOWS:
        for order in (order for order in ORDERS if order < window):
            smoothed = savgol_filter(filled, window, order)
            # The filter takes no gaps, so they are refilled from its own output a few times.
            for _ in range(0 if known.all() else 4):
                smoothed = savgol_filter(np.where(known, measured, smoothed), window, order)
            errors.append(np.mean((smoothed - truth) ** 2))
    return min(errors)


truth, measured = np.fromfile(sys.argv[1]).reshape(2, -1, int(sys.argv[2]))
print(np.sqrt(np.mean([least_square_error(*pair) for pair in zip(truth.T, measured.T)])))
