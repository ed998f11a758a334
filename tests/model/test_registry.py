import json
import os
import subprocess
import sys

import pytest

GOOD = '''
import issim

class Coin(issim.Plugin):
    """Errs when one normal passes a threshold."""
    name = "coin"
    threshold: float = issim.param(6.0, help="where errors begin", unit="σ")

    @property
    def bits(self):
        return 1

    @property
    def sources(self):
        return {"z": issim.source("gaussian")}

    def errors(self, draw):
        return draw["z"] > self.threshold

class Keen(issim.Plugin):
    """Offers itself for the coin."""
    name = "keen"

    def objection(self, system):
        return None if hasattr(system, "threshold") else "it has no threshold"

    def suitability(self, system):
        return 0.95

    def design(self, system, pilot, start):
        return issim.scheme("mean-shift", shift=system.threshold).design(system, pilot, start)

@issim.hookimpl
def issim_systems():
    return [Coin]

@issim.hookimpl
def issim_schemes():
    return [Keen]
'''

HOOK = "import issim\n@issim.hookimpl\ndef "
BROKEN = {
    "import-fails": ("import no_such_module", "no_such_module"),
    "exits": ("raise SystemExit(1)", "SystemExit"),
    "hook-raises": (HOOK + "issim_systems(): raise KeyError('oops')", "oops"),
    "hook-misspelt": (HOOK + "issim_sytems(): return []", "issim_sytems"),
    "hook-unmarked": ("def issim_systems(): return []", "offers nothing"),
    "not-a-class": (HOOK + "issim_systems(): return [3]", "issim.Plugin"),
    "promised-fails": (HOOK + "issim_codes(): return {'late': 'not_there:Code'}", "not_there"),
    "promised-misnamed": (
        HOOK + "issim_systems(): return {'dice': 'good_plugin:Coin'}",
        "offered as dice is named coin",
    ),
    "a-name-taken": (GOOD.replace('"coin"', '"awgn"').replace("[Keen]", "[]"), "taken by issim"),
    "takes-auto": (GOOD.replace('"keen"', '"auto"').replace("[Coin]", "[]"), "taken by issim"),
    "no-method": (
        GOOD.replace("def errors", "def erors").replace("[Keen]", "[]").replace('"coin"', '"c"'),
        "no method errors",
    ),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The command, with one sound distribution and many broken ones on its path."""
    site = tmp_path_factory.mktemp("site")
    for name, source in {"good": GOOD, **{k: v[0] for k, v in BROKEN.items()}}.items():
        module = name.replace("-", "_") + "_plugin"
        (site / f"{module}.py").write_text(source, encoding="utf-8")
        info = site / f"{module}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[issim]\nplugin = {module}\n")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    return lambda line: subprocess.run(
        [sys.executable, "-m", "issim", *line.split()],
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=True,
    )


def test_each_broken_plugin_gets_one_line_and_the_rest_are_listed(run):
    done = run("list --json")
    lines = done.stderr.splitlines()
    assert len(lines) == len(BROKEN)
    for name, (_, words) in BROKEN.items():
        assert any(f"plugin {name}:" in line and words in line for line in lines), name
    owners = {r["name"]: r["distribution"] for r in map(json.loads, done.stdout.splitlines())}
    assert (owners["awgn"], owners["coin"], owners["keen"]) == ("issim", "good", "good")


def test_a_plugin_that_is_given_by_name_is_imported_only_when_asked_for(run):
    assert "promised" not in run("estimate awgn ebn0=9").stderr
    with pytest.raises(subprocess.CalledProcessError) as asked:
        run("estimate link code=late ebn0=9")
    assert "not_there:Code failed to load" in asked.value.stderr
    assert "There is no code named late" in asked.value.stderr


def test_a_simple_estimate_imports_only_what_it_needs():
    program = (
        "import sys; from issim.cli import main; main(['estimate', 'awgn', 'ebn0=15']); "
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "issim_plugins.systems.awgn" in loaded
    assert not loaded & {"scipy.special", "issim_plugins.systems.link", "issim.cli.plot"}


def test_auto_picks_a_third_partys_scheme_for_a_third_partys_system(run):
    record = json.loads(run("estimate coin threshold=7σ --json --seed 1").stdout)
    assert (record["scheme"], record["params"]) == ("keen", {"threshold": 7})
    assert abs(record["value"] - 1.2798e-12) < 4 * record["std_error"]
