"""The sources that `issim show` cites."""

CHEN = (
    "J.-C. Chen, Efficient importance sampling simulations for digital communication systems "
    "(Purdue, 1991)"
)
DEKORSY = (
    "A. Dekorsy and V. Kühn, Applicability of importance sampling for Rayleigh fading mobile "
    "radio channels"
)
ZHUANG = (
    "W. Zhuang, Adaptive importance sampling for bit error rate estimation over fading channels"
)
AL_QAQ = (
    "W. A. Al-Qaq and J. K. Townsend, Importance sampling for the efficient simulation of adaptive "
    "systems in frequency nonselective slow Rayleigh fading (NCSU TR-94/4)"
)
TEXTBOOK = "Kỹ thuật mô phỏng hiệu quả (Efficient simulation techniques), a textbook's chapter 16"
