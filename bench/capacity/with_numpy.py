"""The same processing capacity in NumPy: blocked, with the products and the QR on BLAS."""
import json
import resource
import sys
import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_info

BLOCK, QR_BLOCK = 1024, 4096
PARTS, STRETCHES, SHUFFLES, SIGNIFICANCE, ROUNDING = 8, 32, 32, 4.5, 1e-13


def polynomials(u, degree):
    """Orthonormal under the law of u, from degree 1."""
    basis = np.linalg.qr(np.vander(u, degree + 1, increasing=True))[0]
    return np.ascontiguousarray(basis.T[1:]) * np.sqrt(len(u))


def whitening(x):
    """W such that x @ W has orthonormal columns, but for directions at rounding error."""
    r = np.eye(x.shape[1])
    for first in range(0, len(x), QR_BLOCK):
        r = np.linalg.qr(np.vstack([r, x[first:first + QR_BLOCK]]), mode="r")
    return np.linalg.inv(r)


def plan(degree, delays):
    """Each degree's products are ordered by their first delay, so a run of them is one multiplication."""
    highest, starts, runs = [], {}, []
    for total in range(1, degree + 1):
        for delay in range(delays + 1):
            starts[total, delay] = len(highest)
            runs.append((len(highest), total, delay, None))
            highest.append(total)
            for own in range(1, total):
                rest = slice(starts[total - own, delay + 1], starts[total - own, delays + 1])
                runs.append((len(highest), own, delay, rest))
                highest += [max(own, other) for other in highest[rest]]
        starts[total, delays + 1] = len(highest)
    return np.array(highest), runs


def capacity(u, states, order, degree, delays, sync):
    states = states[sync:]
    rows, nodes = states.shape
    x = np.ones((rows, nodes + 1))
    size = np.sqrt(np.einsum("ij,ij->j", states, states) * nodes)
    np.subtract(states, states.mean(0), out=x[:, :nodes])
    x[:, :nodes] /= ROUNDING * size
    w = whitening(x[:, :nodes])

    p = polynomials(u, degree)
    delayed = sliding_window_view(p, rows, axis=1)[:, sync - delays:sync + 1][:, ::-1]
    shuffled = np.tile(p[:, sync + order], 2)
    shifts = np.arange(SHUFFLES) * rows // SHUFFLES
    highest, runs = plan(degree, delays)
    count = len(highest)
    buffer = np.empty((count + degree * SHUFFLES, BLOCK))
    parts, squares = np.zeros((PARTS, len(buffer), nodes + 1)), np.zeros(len(buffer))
    for stretch in range(STRETCHES):
        end = (stretch + 1) * rows // STRETCHES
        for first in range(stretch * rows // STRETCHES, end, BLOCK):
            last = min(first + BLOCK, end)
            y = buffer[:, :last - first]
            for at, own, delay, rest in runs:
                factor = delayed[own - 1, delay, first:last]
                if rest is None:
                    y[at] = factor
                else:
                    np.multiply(y[rest], factor, out=y[at:at + rest.stop - rest.start])
            for k, shift in enumerate(shifts):
                y[count + k::SHUFFLES] = shuffled[:, shift + first:shift + last]
            parts[stretch % PARTS] += y @ x[first:last]
            squares += np.vecdot(y, y)

    sums = parts.sum(0)
    variation = squares - sums[:, nodes] ** 2 / rows
    fits = parts[:, :, :nodes] @ w
    share = np.square(fits.sum(0)).sum(1) / variation
    chance = PARTS * fits.var(0, ddof=1).sum(1) / variation
    null = share[count:].reshape(degree, SHUFFLES)
    usual = null.mean(1)[highest - 1]
    threshold = ((np.cbrt(null).mean(1) + SIGNIFICANCE * np.cbrt(null).std(1)) ** 3)[highest - 1]
    share, chance = share[:count], chance[:count]
    passes = share > threshold * np.maximum(1, chance / usual)
    return np.minimum(1, (share - usual) / (1 - usual))[passes].sum(), count


job = json.loads(sys.argv[1])
u = np.fromfile(f"{job['folder']}/input")
states = np.fromfile(f"{job['folder']}/states").reshape(len(u), -1)
order = np.fromfile(f"{job['folder']}/order", dtype=np.uint32)
started, cpu = time.perf_counter(), time.process_time()
total, targets = capacity(u, states, order, job["degree"], job["delays"], job["syncSteps"])
print(json.dumps({
    "capacity": total,
    "targets": targets,
    "seconds": time.perf_counter() - started,
    "cpuSeconds": time.process_time() - cpu,
    "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    "kernel": ", ".join(
        f"{pool['internal_api']} {pool.get('architecture')} × {pool['num_threads']}"
        for pool in threadpool_info()
    ),
}))
