from support.published.tables import Paper, Row, Table, gains, values

EASY = [f"rls-diversity branches={n} rho={rho}" for n, rho in ((1, 0.992), (2, 0.98), (4, 0.96))]
TUNED = [f"{link} --scheme sgd-markov --precision 2%" for link in EASY]
HARD = {
    "BPSK, 30 dB": "rls-diversity symbol=22,32,42",
    "QPSK, 30 dB": "rls-diversity symbol=22,32,42 modulation=qpsk",
    "QPSK, no noise": "rls-diversity symbol=22,32,42 modulation=qpsk snr=inf",
}
CASES = [f"{case}, symbol {k}" for case in HARD for k in (22, 32, 42)]


def rows(published, true, allowance):
    columns = zip(CASES, published.split() or [""] * 9, true.split(), strict=True)
    return [Row(case, printed, float(value), 0, allowance) for case, printed, value in columns]


PAPER = Paper(
    "Al-Qaq and Townsend, *Importance sampling for the efficient simulation of adaptive systems in "
    "frequency nonselective slow Rayleigh fading*",
    [
        Table(
            "Error rate (Table 1)",
            "BPSK at 30 dB, symbol 22.",
            values(*TUNED),
            [
                Row("1 branch, ρ = 0.992", "4.34e-2", 4.36e-2, 0.007),
                Row("2 branches, ρ = 0.98", "2.78e-2", 2.77e-2, 0.009),
                Row("4 branches, ρ = 0.96", "1.19e-2", 1.16e-2, 0.015),
            ],
        ),
        Table(
            "Gain (Table 1)",
            "The true column is the gain of the published bias, which for 2 branches has infinite "
            "variance. issim's is that of its own descent.",
            gains(TUNED[0], TUNED[2]),
            [
                Row("1 branch", "", 2.6, at_least=2.3 / 2.6),
                Row("4 branches", "", 1.3, at_least=0.85),
            ],
        ),
        Table(
            "Symbol error rate (Tables 2 to 4)",
            "4 branches, ρ = 0.9999. **The published figures are 6 to 56 times too low**: the "
            "paper's sampler fades all four branches together, and such events hold at most 11% "
            "of the rate. issim flags `sgd-markov` here. The true values are good to 5%.",
            values(*(f"{line} --metric ser" for line in HARD.values())),
            rows(
                "1.89e-11 4.57e-11 1.62e-10 2.74e-9 5.64e-9 1.73e-8 1.89e-9 3.82e-9 1.34e-8",
                "2.85e-10 5.63e-10 1.035e-9 7.70e-8 1.27e-7 2.15e-7 9.24e-8 2.13e-7 3.76e-7",
                allowance=0.05,
            ),
            slow=True,
        ),
        Table(
            "Bit error rate with the correct symbols fed back",
            "The true values are exact.",
            values(*(f"{line} feedback=correct" for line in HARD.values())),
            rows(
                "",
                "2.157e-10 3.517e-10 5.851e-10 2.896e-8 4.182e-8 6.227e-8 1.157e-8 2.109e-8 "
                "3.578e-8",
                allowance=0,
            ),
        ),
    ],
)
