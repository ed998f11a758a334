from functools import cached_property
from typing import ClassVar

import issim
from issim_plugins import papers
from issim_plugins.blocks.codes.convolutional import ConvolutionalCode, Feedforward
from issim_plugins.systems.coded import AwgnStream


class Convolutional(Feedforward, AwgnStream):
    """A rate-1/n convolutional code, punctured or not, with BPSK on AWGN and a Viterbi decoder.

    Give ebn0, or esn0 for each coded bit that is sent. At stage k a generator g sends

        bit[k] = Σ g[i] · data[k − i]  mod 2,

    so the top bit of the longest, g[0], multiplies the newest input. The generators are octal, as
    in MATLAB's poly2trellis, and the first one's bit is sent first. Tools differ on this, so
    compare the answer to a single 1:

        generators=171,133    11 10 11 11 00 01 11

    The constraint length is at most 9. puncture has a row for each generator, with a 1 for each bit
    that is sent: generators=133,171 puncture=110,101 has rate 3/4. MATLAB's vector for it is
    1,1,1,0,0,1. For feedback, frames and other channels, use link with code=convolutional.

    The code in Chen, section 5.3.1, has these first distances d, events A_d and bit weights B_d
    (Table 5.1):

    >>> link = issim.system("convolutional", generators=[35, 23], ebn0=7)
    >>> [(d.distance, d.events, d.bit_weight) for d in issim.spectrum(link, 9)]
    [(7.0, 2.0, 4.0), (8.0, 3.0, 12.0), (9.0, 4.0, 20.0)]
    """

    name: ClassVar[str] = "convolutional"
    paper: ClassVar[str] = f"{papers.CHEN}, section 5.3.1"
    example: ClassVar[dict[str, float]] = {"ebn0": 8}
    easy: ClassVar[dict[str, object]] = {"generators": [7, 5], "ebn0": 2.5}

    @cached_property
    def code(self) -> ConvolutionalCode:
        return ConvolutionalCode(**{key: getattr(self, key) for key in Feedforward.model_fields})

    @property
    def trellis(self) -> issim.Trellis:
        return self.code.trellis

    @property
    def hard(self) -> bool:
        return self.decision == "hard"
