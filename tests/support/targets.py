"""The targets of docs/performance.md, under the names that the benchmarks report."""

from typing import NamedTuple


class Target(NamedTuple):
    side: str  # "at least" or "at most"
    limit: float

    def met_by(self, figure):
        """A NaN meets no target."""
        return figure >= self.limit if self.side == "at least" else figure <= self.limit

    def __str__(self):
        return f"{self.side} {self.limit:g}"


def at_least(limit):
    return Target("at least", limit)


def at_most(limit):
    return Target("at most", limit)


BLACK_BOXES = [
    "limiter",
    "ml_2x2",
    "pam4_dfe",
    "ofdm_2_taps",
    "ofdm_4_taps_2_antennas",
    "zf_2x2",
    "zf_2x4",
    "mrc_one_source",
    "golay_hard",
    "bch_hard",
    "rs_hard",
    "impulses",
    "random_flight",
]
SCALED = [
    "BCH, bits",
    "Reed-Solomon, symbols",
    "convolutional, bits",
    "polar, bits",
    "polar with a list, counted, bits",
    "LDPC, counted, bits",
    "satellite, a pulse's symbols",
    "serdes, cursors",
    "a black box, inputs",
    "an adopted frame, bits",
    "a sweep, points",
    "a ladder, points",
]

TARGETS = {
    # Plain Monte Carlo: how many times as fast.
    "plain bpsk over numpy": at_least(25),
    "plain bpsk over komm": at_least(1),
    "plain bpsk over Sionna": at_least(1),
    "plain bpsk over IT++": at_least(1),
    "plain rayleigh over numpy": at_least(35),
    "plain rayleigh over Sionna": at_least(1),
    "plain rayleigh over IT++": at_least(1),
    "plain viterbi over komm": at_least(150),
    "plain viterbi_8_bits over komm": at_least(300),
    "plain viterbi over Sionna": at_least(1),
    "plain viterbi over IT++": at_least(1),
    "plain ldpc over IT++": at_least(100),
    "plain ldpc_quantised over IT++": at_least(200),
    "plain ldpc over Sionna": at_least(1),
    "plain bch over IT++": at_least(500),
    "plain rs over IT++": at_least(100),
    "plain polar over Sionna": at_least(40),
    "plain polar_list over Sionna": at_least(200),
    "quantised min-sum over single precision, the decoder": at_least(2),
    "quantised min-sum over single precision, the chain": at_least(2),
    "plain serdes over numpy": at_least(10),
    "normals over numpy": at_least(5),
    # Time to 5%: how many times as fast.
    "bpsk to 5% at 1e-9, over the fastest peer": at_least(1e5),
    "rayleigh to 5% at 1e-9, over the fastest peer": at_least(1e5),
    "viterbi to 5% at 1e-9, over the fastest peer": at_least(1e5),
    "satellite MSK to 5%, over plain": at_least(1000),
    "union of 8 in 50 dimensions, over OpenTURNS": at_least(5),
    "union of 8 in 400 dimensions, over OpenTURNS": at_least(5),
    "compare over two estimates": at_least(10),
    # Overheads: how many times as long.
    "awgn at 1e-15 over 1e-6": at_most(3),
    "rayleigh at 1e-15 over 1e-6": at_most(3),
    "4-branch rayleigh at 1e-15 over 1e-6": at_most(3),
    "convolutional at 1e-15 over 1e-6": at_most(3),
    "a weighted BPSK trial over a plain one": at_most(3),
    "an uncoded bpsk link over awgn": at_most(1.1),
    "an uncoded 16qam link over awgn": at_most(1.1),
    "adopted combining over custom": at_most(1.3),
    "adopted bpsk over custom": at_most(1.3),
    "a frame of 1,000 bits over one bit": at_most(30),
    "a whole command over the imports": at_most(1.3),
    "the same with 100 more plugins": at_most(1.3),
    **{f"issim's own time on {name}": at_most(1) for name in BLACK_BOXES},
    **{f"growth over the job's: {job}": at_most(1) for job in SCALED},
    "tail-extrapolation, 1e7 samples over 1e6": at_most(12),
    "gram-charlier, 1e7 samples over 1e6": at_most(12),
    "parzen, 1e7 samples over 1e6": at_most(12),
    # Workers: how many times as fast.
    "two workers over one": at_least(1.8),
    "two workers over one, on islands": at_least(1.8),
    "Dask over two workers": at_least(0.85),
    "40 short points on two Dask workers over one": at_most(0.6),
    # Memory.
    "peak MB with --scheme none": at_most(300),
    "peak MB with --scheme auto": at_most(300),
    "peak MB for RS (65535,65503)": at_most(300),
    "peak MB for 64 Rician branches": at_most(300),
    "peak MB for serdes with 2,000 cursors": at_most(500),
    "peak with --scheme none, 1e9 trials over 1e8": at_most(1.1),
    "peak with --scheme auto, 1e9 trials over 1e8": at_most(1.1),
    "peak MB for tail-extrapolation on 1e7 samples": at_most(1000),
    "peak MB for gram-charlier on 1e7 samples": at_most(1000),
    "peak MB for parzen on 1e7 samples": at_most(1000),
}
