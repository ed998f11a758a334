"""Every system with every scheme and estimator that fits it, at one seed.

`python tests/compare_digits.py FILE` records their digits, or if FILE exists, compares with it.
They are the same only on one class of processor, with the same versions of the libraries.
"""

import json
import sys
from pathlib import Path

import issim
from issim.model.registry import installed

# For the schemes that need blocks which no system's example has.
LINKS = {
    "bounded-distance": {"code": "hamming", "channel": issim.channel("rayleigh", coherence=2)},
    "error-event": {"code": "convolutional", "channel": issim.channel("rayleigh", coherence=2)},
    "density-evolution": {"code": issim.code("polar", n=32, k=16), "ebn0": 9},
    "low-weight": {"code": issim.code("polar", n=32, k=16, list=4), "ebn0": 9},
    "adaptive-mixture": {"code": "golay", "ebn0": 10},
}
OPTIONS = {"seed": 1, "workers": 1, "max_time": 60}


def runs():
    for entry in installed().entries("system"):
        link = entry.plugin(**entry.plugin.easy or entry.plugin.example)
        hard = entry.plugin(**entry.plugin.example)
        for scheme in installed().entries("scheme"):
            slow = hasattr(link, "trellis") and scheme.name not in ("none", "error-event")
            if not slow and scheme.plugin().objection(link) is None:
                yield (
                    f"{entry.name} {scheme.name}",
                    estimated(link, scheme=scheme.name, trials=2000),
                )
        yield f"{entry.name} example", estimated(hard, precision=0.1)
    for scheme, blocks in LINKS.items():
        link = issim.system("link", **{"ebn0": 20, **blocks})
        yield f"blocks {scheme}", estimated(link, scheme=scheme, precision=0.1)
    link = issim.system("isi", taps=[1, 0.3], sigma=0.2)
    stream = issim.system("serdes", taps=[1, 0.5], dfe=1, sigma=0.2, fec="kp4")
    for entry in installed().entries("estimator"):
        objection = getattr(entry.plugin(), "objection", lambda _: None)
        own = stream if objection(link) else link
        yield f"{own.name} {entry.name}", estimated(own, estimator=entry.name, precision=0.1)
    failing = issim.failures(link, scheme="adaptive-mixture", **OPTIONS)
    yield "isi failures", {"noise": float(failing.weights @ failing.draw["noise"][:, 0])}
    compared = issim.compare(link, link.replace(sigma=0.21), 0.05, **OPTIONS)
    yield "isi compare", {"ratio": compared.ratio, "std_error": compared.std_error}


def estimated(link, **options):
    result = issim.estimate(link, **OPTIONS, **options)
    keys = "value", "std_error", "trials", "tuning_evaluations", "verdict"
    return {key: getattr(result, key) for key in keys}


if __name__ == "__main__":
    file, found = Path(sys.argv[1]), dict(runs())
    if not file.exists():
        rows = ",\n".join(f"{json.dumps(name)}: {json.dumps(row)}" for name, row in found.items())
        file.write_text(f"{{\n{rows}\n}}\n")
    known = json.loads(file.read_text())
    changed = [name for name in known if found.get(name) != known[name]]
    for name in changed:
        print(name, known[name], found.get(name), sep="\n  ")
    sys.exit(f"{len(changed)} of {len(known)} changed" if changed else 0)
