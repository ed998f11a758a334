from support.published.tables import Figure, Paper, Row, Table, values

CODE = "convolutional generators=35,23"
STREAM = {
    3: 1.524e-3,
    4: 1.514e-4,
    5: 9.958e-6,
    5.5: 2.121e-6,
    6: 3.929e-7,
    7: 8.023e-9,
    8: 6.803e-11,
}
SHORTFALL = {3: 0.32, 4: 0.16, 5: 0.052, 5.5: 0.026, 6: 0.012, 7: 0.002, 8: 0}
LEVELS = "ebn0=3,4,5,5.5,6,7,8 --precision 1%"
LISTED = "--scheme error-event scheme.max_distance="


def last_rows(run):
    records = run(f"spectrum {CODE}", seeds=())[-2:]
    return [Figure(record[key]) for key in ("events", "bit_weight") for record in records]


def rows(published, true, error):
    """From 9 dB up."""
    pairs = enumerate(zip(published.split(), true, strict=True), 9)
    return [Row(f"{level} dB", printed, rate, error) for level, (printed, rate) in pairs]


def tcm(run):
    whole, listed = (
        run(f"estimate tcm esn0=9.5 --precision 1% {more}")[0] for more in ("", f"{LISTED}5.76")
    )
    estimates = [listed, whole, whole["details"]["first_event"]]
    figures = [Figure(each["value"], each["std_error"]) for each in estimates]
    return [*figures, Figure(whole["details"]["union_bound"])]


PAPER = Paper(
    "Chen, *Efficient importance sampling simulations for digital communication systems*",
    [
        Table(
            "The spectrum of the (35,23) code (Table 5.1)",
            "Its last two rows are wrong. The others, and Tables 5.2, A.1 and B.1, are right, and "
            "`issim spectrum` gives them exactly.",
            last_rows,
            [
                Row("events at distance 16", "1966", 2156),
                Row("events at distance 17", "3003", 5153),
                Row("bit weight at distance 16", "19686", 22270),
                Row("bit weight at distance 17", "30017", 57403),
            ],
        ),
        Table(
            "The bit error rate of a long stream",
            "Soft decisions. The thesis does not give these: it sums a list of events, as in the "
            "next table. The true value for (171,133) is its union bound, which is tight there.",
            values(f"{CODE} {LEVELS}", "convolutional ebn0=8 --precision 1%"),
            [
                *(Row(f"(35,23), {level} dB", "", rate, 0.002) for level, rate in STREAM.items()),
                Row("(171,133), 8 dB", "", 3.579e-14),
            ],
        ),
        Table(
            "The thesis' sum over the 25 events up to distance 10",
            "It is 32% below the stream's rate at 3 dB, and 16% below at 4 dB.",
            values(f"{CODE} {LEVELS} {LISTED}10"),
            [
                Row(f"{level} dB", "", float(f"{rate * (1 - SHORTFALL[level]):.3g}"), 0.002, 0.007)
                for level, rate in STREAM.items()
            ],
        ),
        Table(
            "The 16-state 8-PSK code at Es/N0 = 9.5 dB (Table B.2)",
            "The thesis' 18 events hold only 56% of the bit error rate.",
            tcm,
            [
                Row("bit error rate from the 18 events", "6.371e-6 ± 2%", 6.213e-6, 0.002),
                Row("bit error rate", "", 1.114e-5, 0.002),
                Row("first-event probability", "2.807e-6 from the 18", 3.838e-6, 0.002),
                Row("union bound", "", 1.173e-5, allowance=0.0005),
            ],
        ),
        Table(
            "MSK on the satellite link (Table 6.1)",
            "The true column is for the conventions in [satellite.md](satellite.md), since the "
            "thesis leaves its filters underspecified.",
            values("satellite-msk ebn0=9:1:14 --precision 2%"),
            rows(
                "3.56e-3 1.04e-3 2.39e-4 3.89e-5 4.22e-6 2.67e-7",
                [3.462e-3, 1.051e-3, 2.411e-4, 3.906e-5, 4.125e-6, 2.569e-7],
                error=0.004,
            ),
        ),
        Table(
            "Coded 8-PSK on the satellite link (Table 6.2)",
            "**Table 6.2 is not reproduced: it is lower by a factor of about 2**, which is under "
            "0.3 dB. Part of that is its truncated list of events. No filter convention that was "
            "tried closes the gap.",
            values("satellite-tcm ebn0=9:1:12"),
            rows(
                "1.37e-3 8.85e-5 4.17e-6 1.45e-7", [3.77e-3, 2.23e-4, 9.63e-6, 3.03e-7], error=0.02
            ),
            slow=True,
        ),
    ],
)
