import math

import numpy as np
from scipy import integrate, optimize, special, stats

import issim
from support.published.tables import (
    Figure,
    Item,
    Paper,
    Row,
    Table,
    over_counted,
    printed,
    values,
)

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


TCM_SAMPLED = "4.38e-3 1.37e-3 4.20e-4 8.85e-5 2.03e-5 4.17e-6 8.61e-7 1.45e-7"
TCM_COUNTED = "6.53e-3 2.17e-3 4.66e-4 9.35e-5 2.19e-5 4.17e-6"
TCM_TRUE = {8.5: 1.334e-2, 9: 3.77e-3, 10: 2.23e-4, 11: 9.63e-6, 12: 3.03e-7}
MSK_SAMPLED = {9: "3.56e-3", 9.5: "2.00e-3", 10.5: "5.07e-4", 11.5: "1.02e-4", 14: "2.67e-7"}
FLOORS = [
    ("satellite-msk uplink=8", "sadowsky", "5%"),
    ("satellite-tcm uplink=7.5", "error-event", "10%"),
]
GAMMA = 10**1.6  # the top of Figure 4.9
MATCHED = f"awgn ebn0={16 - 10 * math.log10(2):.4f} --trials 1000000"
# Tables A.2 and B.2: the probabilities and standard errors of the events at each distance.
EVENTS = {
    "7": ([3226, 2886], [234, 218], 1e-10),
    "8": ([4909, 5273, 4662], [393, 407, 383], 1e-11),
    "9": ([7068, 6773, 7000, 7338], [591, 595, 576, 612], 1e-12),
    "10": (
        [
            1411,
            1127,
            1164,
            1150,
            1199,
            1141,
            1380,
            1082,
            1080,
            1316,
            1158,
            1311,
            1217,
            1165,
            1222,
            1137,
        ],
        [117, 99, 106, 102, 104, 100, 111, 98, 93, 109, 101, 109, 103, 102, 106, 97],
        1e-12,
    ),
    "5.17": ([3829, 2176, 4426, 2062, 3697, 4092], [241, 126, 260, 120, 230, 239], 1e-10),
    "5.76": (
        [531, 961, 262, 523, 260, 544, 2152, 270, 249, 959, 451, 627],
        [61, 120, 33, 66, 33, 64, 263, 32, 31, 115, 60, 72],
        1e-10,
    ),
}


def amplifier(run):
    figures = []
    for name in ("hughes-261h", "spline"):
        bare = {"input": "none", "output": "none", "receive": "none", "uplink": math.inf}
        channel = issim.channel("satellite", amplifier=name, backoff=0, **bare)
        sent = np.ones((1, 2 * channel.reach + 1, 2)) * 10 ** (-4 / 20) / 2**0.5
        gain = channel.transmit(sent, {}, 1.0)[0][0, 0] @ [1, 1j] / (1 + 1j) * 2**0.5
        figures += [Figure(-20 * math.log10(abs(gain))), Figure(-math.degrees(np.angle(gain)))]
    return figures


def tube(a):
    """(3.9) and (3.10)."""
    return a * (1.61245 * special.i0e(0.053557 * a * a) + 1.7185j * special.i1e(0.242218 * a * a))


DROP = tube(4.00217) / tube(4.00217 * 10 ** (-4 / 20))


def shifted_cost(n, c):
    """L₁ for a shift to the boundary, with the variance times c."""
    edge = GAMMA**0.5

    def square(z):
        return math.exp(2 * stats.norm.logpdf(z) - stats.norm.logpdf(z, edge, c**0.5))

    along = integrate.quad(square, edge, edge + 10, epsabs=0)[0]
    return (c * c / (2 * c - 1)) ** ((n - 1) / 2) * along / stats.norm.sf(edge) ** 2 - 1


def scaled_cost(n):
    def moment(c):
        return (c * c / (2 * c - 1)) ** (n / 2) * stats.norm.sf(((2 - 1 / c) * GAMMA) ** 0.5)

    least = optimize.minimize_scalar(lambda c: math.log(moment(c)), bounds=(1, 100)).x
    return moment(least) / stats.norm.sf(GAMMA**0.5) ** 2 - 1


def costs(run):
    lines = [
        "oversampling=1,8 --scheme sadowsky",
        "oversampling=2 --scheme sadowsky scheme.factor=0.75",
        "oversampling=1,2,4 --scheme variance-scaling",
    ]
    records = [r for line in lines for r in run(f"estimate {MATCHED} {line}")]
    return [Figure((r["std_error"] / r["value"]) ** 2 * r["trials"]) for r in records]


def hard_loss(run):
    def level(decision, span):
        records = run(f"estimate {CODE} decision={decision} ebn0={span} --precision 2%")
        logs = [-math.log10(r["value"]) for r in records]
        return np.interp(6, logs, [r["params"]["ebn0"] for r in records])

    return [Figure(level("hard", "7.5,8") - level("soft", "5.5,6"))]


def by_distance(run):
    figures = []
    for link, most in ((f"{CODE} ebn0=5.5", 10), ("tcm esn0=9.5", 5.76)):
        events = run(f"estimate {link} --precision 0.5% {LISTED}{most}")[0]["details"]["events"]
        for distance in sorted({round(event["distance"], 2) for event in events}):
            own = [event for event in events if round(event["distance"], 2) == distance]
            error = math.hypot(*(event["std_error"] for event in own))
            figures.append(Figure(sum(event["value"] for event in own), error))
    return figures


def counts(run):
    lists = (f"{CODE} --max-distance 10", f"{CODE} --max-distance 11", "tcm --max-distance 5.76")
    sizes = [len(run(f"spectrum {line} --events", seeds=())) for line in lists]
    lines = run("spectrum tcm --max-distance 10", seeds=())
    return [*map(Figure, [*sizes, len(lines), sum(line["sequences"] for line in lines)])]


def slopes(run):
    line = f"estimate satellite-tcm amplifier=spline ebn0=9,12 --trials 10000 {LISTED}6.35"
    figures = []
    for events in (record["details"]["events"] for record in run(line)):
        # Each label error 3 or 7 has its least distance for half of the symbols sent.
        times = np.array([2 ** sum(map(event["labels"].count, "37")) for event in events])
        chances, errors = times * np.transpose([(e["value"], e["std_error"]) for e in events])
        distances = np.round([event["distance"] for event in events], 4)
        groups = np.unique(distances)[:, None] == distances
        means = groups @ chances / groups.sum(axis=1)
        spreads = np.sqrt(groups @ errors**2) / (groups @ chances)
        slope = np.polyfit(np.unique(distances), np.eye(len(means)), 1)[0]
        figures.append(Figure(-slope @ np.log(means), math.hypot(*slope * spreads)))
    return figures


def floors(run):
    figures = []
    for link, scheme, precision in FLOORS:
        line = f"{link} downlink=16,inf amplifier=spline --precision {precision} --scheme"
        figures += over_counted(f"{line} {scheme}", f"{line} none")(run)
    return figures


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
            columns={"published, counted": ["3.71e-3", "1.07e-3", "2.77e-4", "", "", ""]},
            heading="published, sampled",
        ),
        Table(
            "Coded 8-PSK on the satellite link (Table 6.2)",
            "**Table 6.2 is not reproduced: it is lower by a factor of about 2**, which is under "
            "0.3 dB. Its truncated list of events is not the cause: its own plain count agrees "
            "with its sampled figure from 9.5 dB up. So the thesis' model differs from this one "
            "in something that it does not state. No filter convention that was tried closes the "
            "gap.",
            values("satellite-tcm ebn0=8.5,9 --scheme none", "satellite-tcm ebn0=9.5:0.5:12"),
            [
                Row(f"{level:g} dB", sampled, TCM_TRUE.get(level), 0.02)
                for level, sampled in zip(
                    np.arange(8.5, 12.1, 0.5), TCM_SAMPLED.split(), strict=True
                )
            ],
            columns={"published, counted": [*TCM_COUNTED.split(), "", ""]},
            heading="published, sampled",
            slow=True,
        ),
        Table(
            "MSK with the spline amplifier (Table 6.1)",
            "The thesis ran its spline, and stopped at a precision of 10%. These are the table's "
            "ends, and the levels that are not above.",
            values("satellite-msk amplifier=spline ebn0=9,9.5,10.5,11.5,14"),
            [printed(f"{level} dB", rate, 0.1) for level, rate in MSK_SAMPLED.items()],
            slow=True,
            columns={"published, counted": ["3.71e-3", "2.12e-3", "5.43e-4", "1.12e-4", ""]},
            heading="published, sampled",
            independent=False,
        ),
        Table(
            "Towards the uplink's floor (Figures 6.5 and 6.7)",
            "The text gives no value from these curves, so this is the sampled rate over a plain "
            "count.",
            floors,
            [
                Row(f"{link}, downlink {db}", "", 1)
                for link in ("MSK, uplink 8 dB", "8-PSK, uplink 7.5 dB")
                for db in ("16 dB", "clean")
            ],
            slow=True,
        ),
        Table(
            "How an event's chance falls with its distance (Figure 6.8)",
            "The α of a fit to exp(−α d²). The thesis fits single pairs of paths. This fit is to "
            "the mean at each distance of the 60 nearest events, for the words that bring them "
            "nearest. **It is lower, and is not held to the thesis**, whose link is not quite this "
            "one, as Table 6.2 shows.",
            slopes,
            [Row("9 dB", "1.92", None), Row("12 dB", "3.62", None)],
            slow=True,
            independent=False,
        ),
        Table(
            "The amplifier 4 dB below saturation (Figure 3.8)",
            "The output's back-off in dB, and the phase's fall from that at saturation in degrees. "
            "The true column is (3.9) and (3.10).",
            amplifier,
            [
                row
                for name, allowance in (("Bessel", 1e-3), ("spline", 0.01))
                for row in (
                    Row(
                        f"{name}, back-off", "1", round(20 * math.log10(abs(DROP)), 4), 0, allowance
                    ),
                    Row(f"{name}, phase", "", round(math.degrees(np.angle(DROP)), 4), 0, allowance),
                )
            ],
        ),
        Table(
            "The cost of a shift and of a scaled variance (Figures 4.4 and 4.9)",
            "L₁, the relative variance of one trial, at γ = 2 Eb/N0 = 16 dB with n noise samples. "
            "The true values integrate the second moment.",
            costs,
            [
                *(Row(f"shift, n = {n}", "", round(shifted_cost(n, 1), 2), 0.005) for n in (1, 8)),
                Row("shift, n = 2, c = 3/4", "", round(shifted_cost(2, 0.75), 2), 0.01),
                *(
                    Row(f"the best scaling, n = {n}", "", round(scaled_cost(n)), 0.015 * n)
                    for n in (1, 2, 4)
                ),
            ],
        ),
        Table(
            "The loss from hard decisions (Figure 5.6)",
            "In dB, at a bit error rate of 1e-6. The thesis says about 2, and issim is held to "
            "that within 15%.",
            hard_loss,
            [printed("(35,23)", "2", allowance=0.15)],
            independent=False,
        ),
        Table(
            "The lists of events (Tables 5.2, A.1 and B.1)",
            "Their sizes. The tests of `issim spectrum` compare every entry.",
            counts,
            [
                printed("(35,23), events up to distance 10", "25"),
                printed("(35,23), events up to distance 11", "62"),
                printed("8-PSK, events up to 5.76", "18"),
                printed("8-PSK, distances up to 10", "22"),
                printed("8-PSK, events up to 10", "49506"),
            ],
            independent=False,
        ),
        Table(
            "The events' probabilities (Tables A.2 and B.2)",
            "Summed over the events at each distance: (35,23) at Eb/N0 = 5.5 dB, then the 8-PSK "
            "code at Es/N0 = 9.5 dB. The published sums are good to 2% to 5%.",
            by_distance,
            [
                printed(
                    f"distance {distance}",
                    f"{sum(each) * unit:.3e}".replace("e-0", "e-"),
                    math.hypot(*errors) / sum(each),
                )
                for distance, (each, errors, unit) in EVENTS.items()
            ],
            independent=False,
        ),
    ],
    "chen",
    [
        Item(
            "Figure 3.8",
            "the amplifier's curves",
            "chen",
            ("The amplifier",),
            "Drawn from saturation, not in dBm.",
        ),
        Item(
            "Figure 4.4",
            "a shift's cost against dimension",
            "chen",
            ("The cost",),
            "From n = 2: at n = 1 the best c has infinite variance.",
        ),
        Item(
            "Figure 4.9",
            "three estimators' costs",
            "chen",
            ("The cost",),
            "The text does not say which n it draws.",
        ),
        Item(
            "Figure 5.6",
            "the convolutional code's rate",
            "chen",
            ("The bit error rate of", "The thesis' sum", "The loss"),
        ),
        Item("Figure 5.9", "the 8-PSK code's first events", "chen", ("The 16-state",)),
        Item("Figure 5.10", "its bit error rate", "chen", ("The 16-state",)),
        Item(
            "Figure 6.5",
            "MSK against the downlink",
            "chen",
            ("Towards",),
            "The text does not give its uplink levels. A cross marks a run too short to trust.",
        ),
        Item("Figure 6.7", "coded 8-PSK against the downlink", "chen", ("Towards",), "Likewise."),
        Item(
            "Figure 6.8",
            "events' chances against distance",
            "chen",
            ("How an event's",),
            "Compared, but not held to a value: issim reports events, not single pairs of paths.",
        ),
        Item("Table 5.1", "the convolutional code's spectrum", "", ("The spectrum",)),
        Item("Tables 5.2, A.1 and B.1", "a spectrum, and two lists of events", "", ("The lists",)),
        Item(
            "Table 5.3", "CPU times", remark="Not redrawn: they are of a Gould 9080 and a Sun 3/50."
        ),
        Item(
            "Table 6.1",
            "MSK on the satellite link",
            "",
            ("MSK on the", "MSK with the"),
            "Its CPU times are of a SPARC 1, and are not compared.",
        ),
        Item(
            "Table 6.2",
            "coded 8-PSK on it",
            "",
            ("Coded 8-PSK",),
            "Not reproduced, by a factor of about 2.",
        ),
        Item("Tables A.2 and B.2", "each event's probability", "", ("The events'", "The 16-state")),
    ],
    "Figures 1.1 to 3.7, 4.1 to 4.3, 4.5 to 4.8, 4.10, 5.1 to 5.5, 5.7, 5.8, 6.1 to 6.4, 6.6 and "
    "B.1 are block diagrams, trellises, constellations and sketches.",
)
