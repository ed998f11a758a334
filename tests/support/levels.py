import issim


def level_for(link, rate):
    """The Eb/N0 at which the link has this error rate."""
    return issim.solve(
        link, "ebn0", 0, 200 if link.name == "rayleigh" else 20, target=rate, seed=1
    ).value
