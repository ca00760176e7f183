"""Prints MiniRocket's accuracy for each seed, on the sequences in a JSON file."""
import json
import sys

import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier

with open(sys.argv[1]) as file:
    job = json.load(file)
x, x_test = (np.array(job[part]).transpose(0, 2, 1).copy() for part in ("training", "test"))
y, y_test = (np.array(job[part]).astype(str) for part in ("labels", "testLabels"))
fits = (MiniRocketClassifier(random_state=seed).fit(x, y) for seed in job["seeds"])
print(json.dumps([fit.score(x_test, y_test) for fit in fits]))
