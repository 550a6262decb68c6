"""The forward and backward recursions, one scalar observation at a time.

The state is a row of (level, rate) pairs, and an observation sees the first level plus at most one other.
The transition and the observation are therefore a few additions, and a step costs O(states²). The smoother
is that of Durbin and Koopman (Time Series Analysis by State Space Methods, 2012, sections 4.4 and 4.5).
It inverts no matrix, so states that are known exactly and steps of zero length need no special care.
"""

import numpy as np

from .compiled import Loop

# The rows of the `record` that both loops write, each with one value per observation
PREDICTION, PREDICTION_VARIANCE, SIGNAL, SIGNAL_VARIANCE, U, D, R0, R1, N00, N01, N11 = range(11)
RECORD_ROWS = 11


@Loop
def forward(
    start: int,
    stop: int,
    dt: np.ndarray,
    pair: np.ndarray,
    y: np.ndarray,
    noise: np.ndarray,
    step: np.ndarray,
    wander: np.ndarray,
    rate_wander: float,
    x: np.ndarray,
    p: np.ndarray,
    record: np.ndarray,
    ph: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
) -> None:
    """Advance the mean `x` and covariance `p` in place. `means` and `covariances` may be empty."""
    size = len(x)
    k = [0.0] * size
    for t in range(start, stop):
        # x ← T x,  P ← T P Tᵀ + Q
        h = dt[t]
        for c in range(0, size, 2):
            x[c] += h * x[c + 1]
            for j in range(size):
                p[c, j] += h * p[c + 1, j]
        for c in range(0, size, 2):
            for i in range(size):
                p[i, c] += h * p[i, c + 1]
            p[c, c] += wander[c // 2] * h
        p[0, 0] += step[t] + rate_wander * h * h * h / 3
        p[0, 1] += rate_wander * h * h / 2
        p[1, 0] += rate_wander * h * h / 2
        p[1, 1] += rate_wander * h

        b = 2 * pair[t]
        biased = 1.0 if b else 0.0
        for i in range(size):
            ph[t, i] = p[i, 0] + biased * p[i, b]
        record[PREDICTION, t] = x[0] + biased * x[b]
        record[PREDICTION_VARIANCE, t] = max(ph[t, 0] + biased * ph[t, b], 0.0)

        if y[t] == y[t]:
            # Joseph's form, P ← (I − K H) P (I − K H)ᵀ + K R Kᵀ, which rounding cannot make indefinite
            weight = 1 / (record[PREDICTION_VARIANCE, t] + noise[t])
            innovation = y[t] - record[PREDICTION, t]
            for i in range(size):
                k[i] = ph[t, i] * weight
                x[i] += k[i] * innovation
            for i in range(size):
                for j in range(size):
                    p[i, j] -= k[i] * ph[t, j]
                rounding = k[i] * noise[t] - (p[i, 0] + biased * p[i, b])
                for j in range(size):
                    p[i, j] += rounding * k[j]
            for i in range(size):
                for j in range(i):
                    p[i, j] = p[j, i] = (p[i, j] + p[j, i]) / 2

        if len(means):
            for i in range(size):
                means[t - start, i] = x[i]
                for j in range(size):
                    covariances[t - start, i, j] = p[i, j]


@Loop
def backward(
    start: int,
    stop: int,
    dt: np.ndarray,
    pair: np.ndarray,
    y: np.ndarray,
    noise: np.ndarray,
    r: np.ndarray,
    n: np.ndarray,
    record: np.ndarray,
    ph: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
    smoothed: np.ndarray,
    smoothed_variance: np.ndarray,
) -> None:
    """Carry back, in place, the score `r` and the information `n` that later observations hold."""
    size = len(r)
    nph = [0.0] * size
    for t in range(stop - 1, start - 1, -1):
        if len(means):
            # x̂ = x + P r,  V = P − P N P
            s = t - start
            for i in range(size):
                mean, variance = means[s, i], covariances[s, i, i]
                for j in range(size):
                    mean += covariances[s, i, j] * r[j]
                    inner = 0.0
                    for m in range(size):
                        inner += n[j, m] * covariances[s, i, m]
                    variance -= covariances[s, i, j] * inner
                smoothed[t, i], smoothed_variance[t, i] = mean, max(variance, 0.0)

        hpr = hpnph = 0.0
        for i in range(size):
            inner = 0.0
            for j in range(size):
                inner += n[i, j] * ph[t, j]
            nph[i] = inner
            hpr += ph[t, i] * r[i]
            hpnph += ph[t, i] * inner

        prior = record[PREDICTION_VARIANCE, t]
        u = d = 0.0
        if y[t] == y[t]:
            # r ← r + Hᵀ u,  N ← Hᵀ H / F + (I − K H)ᵀ N (I − K H)
            weight = 1 / (prior + noise[t])
            u = (y[t] - record[PREDICTION, t] - hpr) * weight
            d = weight + hpnph * weight * weight
            kept = noise[t] * weight
            record[SIGNAL, t] = y[t] - noise[t] * u
            record[SIGNAL_VARIANCE, t] = max(kept * (prior - kept * hpnph), 0.0)
            b = 2 * pair[t]
            for c in range(0, b + 1, max(b, 1)):  # the one or two levels that were seen
                r[c] += u
                for j in range(size):
                    n[c, j] -= nph[j] * weight
                    n[j, c] -= nph[j] * weight
                n[c, c] += d
            if b:
                n[0, b] += d
                n[b, 0] += d
        else:
            record[SIGNAL, t] = record[PREDICTION, t] + hpr
            record[SIGNAL_VARIANCE, t] = max(prior - hpnph, 0.0)
        record[U, t], record[D, t] = u, d
        record[R0, t], record[R1, t] = r[0], r[1]
        record[N00, t], record[N01, t], record[N11, t] = n[0, 0], n[0, 1], n[1, 1]

        # r ← Tᵀ r,  N ← Tᵀ N T
        h = dt[t]
        for c in range(0, size, 2):
            r[c + 1] += h * r[c]
            for j in range(size):
                n[c + 1, j] += h * n[c, j]
        for c in range(0, size, 2):
            for i in range(size):
                n[i, c + 1] += h * n[i, c]
