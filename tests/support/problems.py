"""Black boxes with known error rates. Each maps a wanted rate to (sources, margin, true rate)."""

import math
from functools import partial

import numpy as np
from scipy import integrate, optimize, special, stats

import issim
from support.checks import q


def normals(size, sigma=1.0):
    return issim.source("gaussian", size=size, sigma=sigma)


def solved(rate_at, rate, low, high):
    return optimize.brentq(lambda x: math.log(max(rate_at(x), 1e-300) / rate), low, high)


def half_space(rate, d):
    t = stats.norm.isf(rate)
    return {"z": normals(d)}, lambda z: t - z.sum(axis=1) / math.sqrt(d), rate


def two_sided(rate):
    t = stats.norm.isf(rate / 2)
    return {"z": normals(2)}, lambda z: t - abs(z[:, 0]), rate


def union(rate, ways, d=100, turned=False):
    t = stats.norm.isf(rate / ways) + np.linspace(-0.15, 0.25, ways)
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((d, ways)))[0]
    truth = -math.expm1(np.log1p(-q(t)).sum())
    return (
        {"z": normals(d)},
        lambda z: (t - (z @ axes if turned else z[:, :ways])).min(axis=1),
        truth,
    )


def chi_square(rate, d):
    t = stats.chi2.isf(rate, d)
    return {"z": normals(d)}, lambda z: t - np.einsum("ij,ij->i", z, z), rate


def dbpsk(rate):
    noise = normals(4, math.sqrt(0.5 / -math.log(2 * rate)))
    return {"n": noise}, lambda n: (1 + n[:, 0]) * (1 + n[:, 1]) + n[:, 2] * n[:, 3], rate


def _combining_sigma(rate, branches):
    def rate_at(log_snr):
        mu = (1 + math.exp(-log_snr)) ** -0.5
        return special.betainc(branches, branches, 0.5 / (1 + math.exp(log_snr)) / (1 + mu))

    return math.sqrt(0.5 / math.exp(solved(rate_at, rate, -5, 60)))


def combining(rate, branches=4):
    def margin(bit, h, n):
        sent = 1 - 2 * bit
        return sent[:, 0] * (h.conj() * (h * sent + n[:, ::2] + 1j * n[:, 1::2])).real.sum(axis=1)

    fading, sigma = issim.source("rayleigh-fading", size=branches), _combining_sigma(rate, branches)
    return (
        {"bit": issim.source("symbols"), "h": fading, "n": normals(2 * branches, sigma)},
        margin,
        rate,
    )


def combining_in_normals(rate):
    """The same, where nothing says which source is the fading."""
    sources = {"h": normals(8, math.sqrt(0.5)), "n": normals(8, _combining_sigma(rate, 4))}
    return sources, lambda h, n: (h * (h + n)).sum(axis=1), rate


def decoy(rate):
    t = stats.norm.isf(rate)
    truth = q(t) + q(t + 0.5)
    return {"z": normals(2)}, lambda z: np.minimum(5 * (t - z[:, 0]), t + 0.5 - z[:, 1]), truth


def paraboloid(rate):
    def rate_at(t):
        return integrate.quad(lambda x: stats.chi2.pdf(x, 4) * q(t + x), 0, 8, epsabs=0)[0]

    t = solved(rate_at, rate, 0, 12)
    return {"z": normals(5)}, lambda z: t - z[:, 0] + (z[:, 1:] ** 2).sum(axis=1), rate


def four_modes(rate):
    def rate_at(t):
        return 2 / math.pi * integrate.quad(special.k0, t, t + 60, epsabs=0)[0]

    t = solved(rate_at, rate, 1, 60)
    return {"z": normals(2)}, lambda z: t - abs(z[:, 0] * z[:, 1]), rate


def limiter(rate, size=8):
    def rate_at(sigma):
        """By convolving the clipped law on a grid, with half of the cell at 0."""
        edges = np.r_[-np.inf, np.arange(-599.5, 600) / 500, np.inf]
        total = cell = np.diff(stats.norm.cdf(edges, 1, sigma))
        for _ in range(size - 1):
            total = np.convolve(total, cell)
        tied = math.comb(size, size // 2) * (cell[0] * cell[-1]) ** (size // 2)  # these all err
        return total[: total.size // 2].sum() + (total[total.size // 2] + tied) / 2

    sigma = solved(rate_at, rate, 0.1, 2)
    return (
        {"noise": normals(size, sigma)},
        lambda noise: (1 + noise).clip(-1.2, 1.2).sum(axis=1),
        rate,
    )


def phase_noise(rate):
    """QPSK's in-phase bit, with a carrier error that is the sum of 16 steps."""

    def rate_at(sigma):
        phase = np.linspace(-12, 12, 2001)
        chances = stats.norm.pdf(phase) * q(np.cos(math.pi / 4 + 0.6 * sigma * phase) / sigma)
        return integrate.trapezoid(chances, phase)

    def margin(bits, steps, noise):
        i, quadrature = 1 - 2 * bits.T
        turned = (i + 1j * quadrature) / math.sqrt(2) * np.exp(1j * steps.sum(axis=1))
        return i * (turned.real + noise[:, 0])

    sigma = solved(rate_at, rate, 0.03, 1)
    sources = {"bits": issim.source("symbols", size=2), "steps": normals(16, 0.15 * sigma)}
    return {**sources, "noise": normals(2, sigma)}, margin, rate


def equaliser(rate, length=12, tap=0.7):
    """The last bit of a decision-feedback equaliser, whose errors propagate."""

    def rate_at(sigma):
        fresh, again = q(1 / sigma), (q((1 - 2 * tap) / sigma) + q((1 + 2 * tap) / sigma)) / 2
        wrong = 0.0
        for _ in range(length):
            wrong = (1 - wrong) * fresh + wrong * again
        return wrong

    def margin(bits, noise):
        sent, left = 1 - 2 * bits, 0
        for k in range(length):
            sample = sent[:, k] + left + noise[:, k]
            left = tap * (sent[:, k] - np.where(sample > 0, 1, -1))
        return sent[:, -1] * sample

    sigma = solved(rate_at, rate, 0.05, 2)
    return (
        {"bits": issim.source("symbols", size=length), "noise": normals(length, sigma)},
        margin,
        rate,
    )


def interference(rate, neighbours=24, tap=0.03):
    def rate_at(sigma):
        ones = np.arange(neighbours + 1)
        return stats.binom.pmf(ones, neighbours, 0.5) @ q(
            (1 + tap * (2 * ones - neighbours)) / sigma
        )

    def margin(bits, noise):
        sent = 1 - 2 * bits
        return sent[:, 0] * (sent[:, 0] + tap * sent[:, 1:].sum(axis=1) + noise[:, 0])

    sources = {"bits": issim.source("symbols", size=neighbours + 1)}
    return {**sources, "noise": normals(1, solved(rate_at, rate, 0.01, 2))}, margin, rate


PROBLEMS = {
    "half-space, 2": partial(half_space, d=2),
    "half-space, 400": partial(half_space, d=400),
    "two-sided": two_sided,
    "union of 8": partial(union, ways=8),
    "union of 64": partial(union, ways=64),
    "union of 16, turned": partial(union, ways=16, d=40, turned=True),
    "chi-square, 10": partial(chi_square, d=10),
    "chi-square, 100": partial(chi_square, d=100),
    "differential BPSK": dbpsk,
    "4-branch combining": combining,
    "1-branch fading": partial(combining, branches=1),
    "combining, in normals": combining_in_normals,
    "decoy": decoy,
    "paraboloid": paraboloid,
    "four modes": four_modes,
    "limiter": limiter,
    "phase noise": phase_noise,
    "equaliser": equaliser,
    "interference": interference,
}


def black_box(name, rate, with_margin=True):
    """The system and its true rate."""
    sources, margin, truth = PROBLEMS[name](rate)
    if with_margin:
        return issim.custom(sources, margin=margin), truth
    return issim.custom(sources, errors=lambda **draw: margin(**draw) <= 0), truth
