import numpy as np
import pytest

from support.peers import timed

komm = pytest.importorskip("komm", reason="pip install komm to compare with it")


def bpsk(sigma):
    rng, n = np.random.default_rng(1), 2**20
    points, channel = komm.PAMConstellation(2), komm.GaussianChannel(sigma**2, rng=rng)

    def errors():
        bits = rng.integers(0, 2, n)
        received = channel.transmit(points.indices_to_symbols(bits))
        return np.count_nonzero(points.closest_indices(received) != bits)

    return timed(n, errors)


def viterbi(sigma):
    rng, frames, length = np.random.default_rng(1), 250, 1000  # it decodes many frames at once
    # komm's lowest bit multiplies the newest input, so these are 171 and 133 reversed.
    code = komm.TerminatedConvolutionalCode(komm.ConvolutionalCode([[0o117, 0o155]]), length)
    decoder = komm.ViterbiDecoder(code, input_type="soft")

    def errors():
        data = rng.integers(0, 2, (frames, length))
        sent = 1 - 2 * code.encode(data)
        received = sent + sigma * rng.standard_normal(sent.shape)
        return np.count_nonzero(decoder.decode(received) != data)

    return timed(frames * length, errors)
