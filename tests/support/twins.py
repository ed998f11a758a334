"""A plain numpy twin of every C kernel."""

import numpy as np
from scipy.special import log_ndtr, logsumexp
from scipy.stats import norm

from support import code_twins, ldpc_twins, polar_twins, stream_twins
from support.code_cases import joined

repeat, majority = code_twins.repeat, joined(code_twins.majority)
cyclic_encode, cyclic_decode = code_twins.cyclic_encode, joined(code_twins.cyclic_decode)
bch_encode, bch_decode = code_twins.bch_encode, joined(code_twins.bch_decode)
ldpc_errors, ldpc_decode = ldpc_twins.ldpc_errors, joined(ldpc_twins.ldpc_decode)
ldpc_stuck, ldpc_encode = ldpc_twins.ldpc_stuck, ldpc_twins.ldpc_encode
eliminate, ldpc_zero_word = ldpc_twins.eliminate, joined(ldpc_twins.ldpc_zero_word)
polar_encode, polar_decode = polar_twins.polar_encode, joined(polar_twins.polar_decode)
polar_margins, split_ratios = polar_twins.polar_margins, polar_twins.split_ratios
slice_all, slice_to_error = stream_twins.slice_all, stream_twins.slice_to_error
renew, wrong_in_words = stream_twins.renew, stream_twins.wrong_in_words

U = np.uint64


def _scrambled(x):
    x = x + U(0x9E3779B97F4A7C15)
    x = (x ^ x >> U(30)) * U(0xBF58476D1CE4E5B9)
    x = (x ^ x >> U(27)) * U(0x94D049BB133111EB)
    return x ^ x >> U(31)


def _start(rng):
    return _scrambled(rng.bit_generator.random_raw(64)).reshape(4, 16)


def _words(s, count):
    """Sixteen xoshiro256++ generators, interleaved, in whole blocks of 256 words."""
    out = np.empty((-(-count // 256) * 16, 16), U)
    for row in out:
        total = s[0] + s[3]
        row[:] = (total << U(23) | total >> U(41)) + s[0]
        shifted = s[1] << U(17)
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = s[3] << U(45) | s[3] >> U(19)
    return out.ravel()


def _fraction(words):
    return (words & U(2**52 - 1)) / 2.0**52


def box_muller(halves, spare):
    first, second = halves[:, 0], halves[:, 1]
    step = (first % 2**31).astype(float)
    more = _scrambled(np.arange(step.size, dtype=U) + U(spare)).reshape(step.shape)
    within = ((more >> U(12)) + 0.5) / 2.0**52
    # Single precision rounds the uniform, except at the ends.
    logs = np.log((step.astype(np.float32) + np.float32(0.5)).astype(float) / 2**31)
    logs = np.where(step < 2**16, np.log((step + within) / 2**31), logs)
    logs = np.where(step >= 2**31 - 2**16, np.log1p(-(2**31 - 1 - step + within) / 2**31), logs)
    angle = (second << 1 | 1).view(np.int32) * np.pi / 2**33
    x, y = np.cos(angle) * np.where(second >> 31, -1, 1), np.sin(angle)
    return (np.sqrt(-2 * logs) * np.where(first >> 31, [y, x], [x, y])).transpose(1, 0, 2)


def normals(rng, n, sigma=1.0):
    s = _start(rng)
    spare = _scrambled(s[0, :1] ^ s[1, 1])[0]
    halves = _words(s, -(-n // 2)).view(np.uint32).reshape(-1, 2, 256)
    return sigma * box_muller(halves, spare).ravel()[:n]


def uniforms(rng, n):
    return _fraction(_words(_start(rng), n))[:n]


def integers(rng, n, order):
    return _words(_start(rng), -(-n // 8)).view(np.uint8)[:n].astype(int) % order


def choose(picks, cumulative):
    return np.minimum(np.searchsorted(cumulative, picks, side="right"), len(cumulative) - 1)


def choose_each(picks, cumulative, row):
    return (cumulative[row, :-1] <= picks[:, None, :]).sum(axis=1)


def lookup_sums(symbols, table, row):
    return table[row[:, None], symbols, np.arange(symbols.shape[1])].sum(axis=1)


def dot_rows(rows, taps):
    return rows @ taps


def add_means(z, means, chosen):
    z += means.reshape(-1, means.shape[2])[chosen]


def mixture_log_weights(z, means, log_shares, row, variance=1.0):
    parts = norm.logpdf(z[:, None], means[row], np.sqrt(variance)).sum(axis=2) + log_shares[row]
    return norm.logpdf(z).sum(axis=1) - logsumexp(parts, axis=1)


def gray_errors(sent, got):
    return np.bitwise_count((sent ^ sent >> 1) ^ (got ^ got >> 1)).astype(int)


def grid_errors(symbols, noise, axis_bits, gain):
    levels = 2**axis_bits
    sent = symbols[..., None] // levels ** np.arange(noise.shape[-1]) % levels
    got = np.clip(np.rint(sent + gain * noise), 0, levels - 1).astype(int)
    return gray_errors(sent, got).sum(axis=-1)


def phase_errors(symbols, noise, bits, gain):
    order, noise = 2**bits, gain * (noise[..., ::2] + 1j * noise[..., 1::2])
    received = np.exp(2j * np.pi * symbols / order) + noise[..., -1]
    if noise.shape[-1] == 2:
        received *= np.conj(1 + noise[..., 0])
    return gray_errors(symbols, np.rint(np.angle(received) * order / 2 / np.pi).astype(int) % order)


def modulate(bits, points):
    q = len(points).bit_length() - 1
    return points[bits.reshape(len(bits), bits.shape[1] // q, q) @ 2 ** np.arange(q)[::-1]]


def antipodal_llrs(bits, noise, amplitude, variance):
    received = amplitude * (1.0 - 2 * bits) + noise
    return ((received + amplitude) ** 2 - (received - amplitude) ** 2) / (2 * variance)


def demodulate(received, variance, points, exact=False):
    q, (frames, uses, _) = len(points).bit_length() - 1, received.shape
    logs = -((received[:, :, None] - points) ** 2).sum(axis=3) / 2 / np.asarray(variance)[..., None]
    ones = np.arange(2**q) >> np.arange(q)[::-1, None] & 1 == 1
    total = np.logaddexp.reduce if exact else np.max
    ratios = [total(logs[..., ~one], axis=2) - total(logs[..., one], axis=2) for one in ones]
    return np.stack(ratios, axis=2).reshape(frames, uses * q)


def count(errors):
    errors = errors.astype(np.int64)
    return np.count_nonzero(errors), errors.sum(), (errors**2).sum(), errors.max(initial=0)


def peak_log_weight(errors, log_weights):
    return log_weights[errors != 0].max(initial=-np.inf)


def weigh(errors, log_weights, reference):
    return errors * np.exp(log_weights - reference)


def moments(values):
    return values.sum(), (values**2).sum()


def keep_above(values, floor):
    return values[values > floor]


def transform(rows, matrix):
    return rows @ matrix


def markov(gains, rho):
    for j in range(1, gains.shape[-1]):
        gains[..., j] = rho * gains[..., j - 1] + np.sqrt(1 - rho**2) * gains[..., j]


def powers(gains):
    return np.abs(gains) ** 2


def combine(powers, noise):
    powers = np.abs(powers) ** 2 if np.iscomplexobj(powers) else powers
    return (np.sqrt(powers)[..., None] * noise).sum(axis=1) / powers.sum(axis=1)[..., None]


def block_turns(received):
    """Every hypothesis, by brute force."""
    turns = np.array(list(np.ndindex((4,) * (received.shape[1] - 1))))
    phases = (-1j) ** np.pad(turns.cumsum(axis=1), ((0, 0), (1, 0)))
    return turns[np.abs(received @ phases.T).argmax(axis=1)]


def rls_errors(received, bits, known, forgetting, delta):
    """Al-Qaq and Townsend's (11) and (12) as printed, with random symbols put back in."""
    n, _, size = received.shape
    points = np.exp(2j * np.pi * np.arange(2**bits) / 2**bits)
    sent = np.random.default_rng(0).integers(2**bits, size=(n, size))
    x, fed = received * points[sent][:, None], sent.copy()
    for k in range(min(known, size - 1), size):
        ages = forgetting ** np.arange(k)[::-1]
        cross = (ages * points[fed[:, None, :k]] * x[..., :k].conj()).sum(axis=2)
        energy = (ages * np.abs(x[..., :k]) ** 2).sum(axis=2) + delta * forgetting ** (k - 1)
        output = (x[..., k] * cross / energy).sum(axis=1)
        fed[:, k] = np.abs(output[:, None] - points).argmin(axis=1)
    return gray_errors(sent[:, -1], fed[:, -1])


def encode(inputs, next_states):
    branches, state = np.empty_like(inputs), np.zeros(len(inputs), int)
    for t in range(inputs.shape[1]):
        branches[:, t] = state * next_states.shape[1] + inputs[:, t]
        state = next_states[state, inputs[:, t]]
    return branches


def walk(picks, state, next_states, cumulative, law):
    branches = np.empty_like(law)
    for t in range(law.shape[1]):
        choice = (cumulative[law[:, t], state, :-1] <= picks[:, t, None]).sum(axis=1)
        branches[:, t], state = state * next_states.shape[1] + choice, next_states[state, choice]
    return branches


def viterbi(sent, noise, next_states, labels, points, hard=False, known=-1):
    (n, length), (states, choices) = sent.shape, next_states.shape
    entering = np.argsort(next_states.ravel(), kind="stable").reshape(states, choices)
    paths, survivors = np.zeros((n, states)), []
    for t in range(length):
        elsewhere = np.arange(states) != sent[:, t, None] // choices
        paths = np.where(np.reshape(known == t, (-1, 1)), np.where(elsewhere, -np.inf, 0), paths)
        levels = points[t % len(points)][labels.ravel()]
        received = levels[sent[:, t]] + noise[:, t]
        fits = (np.sign(received) if hard else received) @ levels.T
        candidates = (np.repeat(paths, choices, axis=1) + fits)[:, entering]
        paths = candidates.max(axis=2)
        survivors.append(entering[np.arange(states), candidates.argmax(axis=2)])
    decoded, state = np.empty_like(sent), paths.argmax(axis=1)
    for t in reversed(range(length)):
        decoded[:, t] = survivors[t][np.arange(n), state]
        state = decoded[:, t] // choices
    return decoded


def viterbi_from_llrs(llrs, next_states, labels, points, tail=None):
    """A stream's ratios are the zero word's points plus some noise; a frame is forced home."""
    n, length, _ = llrs.shape
    sent, zero = np.zeros((n, length), int), points[np.arange(length) % len(points), labels[0, 0]]
    if tail is None:
        return viterbi(sent, llrs - zero, next_states, labels, points)
    sure = np.broadcast_to(1e6 * points[0, labels[0, 0]], (n, tail, llrs.shape[2]))
    noise = np.hstack([llrs - zero, sure])
    whole = viterbi(np.pad(sent, ((0, 0), (0, tail))), noise, next_states, labels, points, known=0)
    return whole[:, : length - tail]


def fir(rows, taps, step=1):
    return np.lib.stride_tricks.sliding_window_view(rows, len(taps), axis=-1)[..., ::step, :] @ taps


def _gain_and_slope(signal, table):
    """The complex gain, and its derivative with respect to the power."""
    power = np.abs(signal) ** 2
    cell, share = np.divmod(power / (power + 1) * len(table), 1)
    c = np.moveaxis((table @ [1, 1j])[cell.astype(int)], -1, 0)
    slope = (3 * c[0] * share**2 + 2 * c[1] * share + c[2]) * len(table) / (power + 1) ** 2
    return c[0] * share**3 + c[1] * share**2 + c[2] * share + c[3], slope


def amplify(z, table):
    signal = z[:, 0] + 1j * z[:, 1]
    out = _gain_and_slope(signal, table)[0] * signal
    return np.stack([out.real, out.imag], axis=1)


def amplify_gradient(z, table, weights):
    signal, factors = z[:, 0] + 1j * z[:, 1], weights[:, 0] + 1j * weights[:, 1]
    gain, slope = _gain_and_slope(signal, table)
    out = gain.conj() * factors + 2 * (factors.conj() * slope * signal).real * signal
    return np.stack([out.real, out.imag], axis=1)


def take_bits(table, rows):
    return table[rows]


def row_sums(errors):
    return errors.sum(axis=1)


def quantise(llrs, step, bits):
    return np.sign(llrs) * (np.minimum(np.abs(llrs) // step, 2 ** (bits - 1) - 1) + 0.5)


def crank_nicolson(normals, current, luck, table, discrete):
    sources, lengths = table.shape[1] - 1, table.shape[2] - 1
    kinds = np.maximum((luck[1] * 2 * sources).astype(int) + 1 - sources, 0)
    fresh, old = table[:, kinds, (1 + (luck[2] * lengths).astype(int)) * (luck[0] >= discrete / 3)]
    kinds[luck[0] < discrete] = sources + 1
    return np.column_stack([fresh * normals + old * current, kinds])


def redraw_symbols(symbols, orders, rows, uniforms, luck, chance):
    out = symbols.copy()
    out[rows] = np.where(luck < chance, (uniforms * orders).astype(int), out[rows])
    return out


def wrong_bits(sent, decoded, bits, ends):
    return np.bitwise_count((sent ^ decoded)[:, ends:-ends] % 2**bits)


def log_tail(x):
    return log_ndtr(-x)


def sparse_log_weights(z, starts, columns, means, offsets):
    dense = np.zeros((len(offsets), z.shape[1]))
    np.add.at(dense, (np.repeat(np.arange(len(offsets)), np.diff(starts)), columns), means)
    return -logsumexp(z @ dense.T + offsets, axis=1)
