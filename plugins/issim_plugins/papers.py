"""The sources that `issim show` cites."""

CHEN = (
    "J.-C. Chen, Efficient importance sampling simulations for digital communication systems "
    "(Purdue, 1991)"
)
DEKORSY = (
    "A. Dekorsy and V. Kühn, Applicability of importance sampling for Rayleigh fading mobile "
    "radio channels"
)
