"""The built-in codes."""

import issim


@issim.hookimpl
def issim_codes() -> dict[str, str]:
    return {
        "uncoded": ".uncoded:Uncoded",
        "repetition": ".algebraic.repetition:Repetition",
        "hamming": ".algebraic.hamming:Hamming",
        "golay": ".algebraic.golay:Golay",
        "bch": ".algebraic.bch:Bch",
        "reed-solomon": ".algebraic.reed_solomon:ReedSolomon",
        "convolutional": ".convolutional:ConvolutionalCode",
        "ldpc": ".ldpc:LdpcCode",
        "polar": ".polar:Polar",
    }
