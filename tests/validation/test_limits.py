"""Each limit, in each format that it applies to."""

import gzip
import json
import resource
import zipfile
from bisect import bisect_left
from datetime import datetime, timedelta
from typing import NamedTuple

import pytest

import energyconv
from energyconv.limits import LIMITS
from tests.support import ROOT, run_cli
from tests.validation import models as m

MEGABYTE = 1 << 20


def nested_aliases(levels):
    rows = (f"  - &a{k + 1} [{', '.join([f'*a{k}'] * 10)}]\n" for k in range(levels))
    return "extra:\n  - &a0 x\n" + "".join(rows)


def nested_lists(depth):
    return f"extra: {'[' * depth}{']' * depth}\n"


def gems_with(folder, text):
    study = m.gems(folder)
    with (study / "input" / "system.yml").open("a") as stream:
        stream.write("".join(f"  {line}\n" for line in text.splitlines()))
    return study


def gboml_chain(folder, length):
    for k in range(length):
        m.file(folder, f"{k}.gboml", f'#NODE u = import u from "{k + 1}.gboml";\n')
    m.file(folder, f"{length}.gboml", m.gboml_node())
    return m.gboml(folder, '#NODE u = import u from "0.gboml";\n')


def gboml_tree(folder, levels):
    """Each level imports the one below it ten times."""
    m.file(folder, "0.gboml", m.gboml_node())
    for k in range(levels):
        children = "".join(f'#NODE c{k}_{n} = import u from "{k}.gboml";\n' for n in range(10))
        m.file(folder, f"{k + 1}.gboml", f"#NODE u\n{children}#VARIABLES\ninternal: x;\n")
    return m.gboml(folder, f'#NODE u = import u from "{levels}.gboml";\n')


def gboml_nest(folder, depth):
    parents = "".join(f"#NODE n{k}\n" for k in range(depth))
    return m.gboml(folder, parents + m.gboml_node() + "#VARIABLES\ninternal: x;\n" * depth)


def smspp_chain(folder, length):
    for k in range(length):
        m.smspp(folder, f"{k}.nc4", refers_to=f"{k + 1}.nc4")
    m.smspp(folder, f"{length}.nc4")
    return folder / "0.nc4"


def padded_gzip(folder, name, text, megabytes):
    padding = gzip.compress(b" " * (MEGABYTE - 1) + b"\n")
    return m.file(folder, name, gzip.compress(text.encode()) + padding * megabytes)


def padded_zip(folder, megabytes):
    path = folder / "case.shop.zip"
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("model.yaml", "w") as member,
    ):
        member.write(m.SHOP.encode())
        for _ in range(megabytes):
            member.write(b" " * (MEGABYTE - 1) + b"\n")
    return path


def shop_hours(folder, hours):
    end = datetime(2031, 3, 3) + timedelta(hours=hours)
    return m.shop(folder, "endtime: 2031-03-03 12:00:00", f"endtime: {end}")


def brackets(text, depth):
    return "(" * depth + text + ")" * depth


def gboml_vector(folder, size):
    return m.gboml(folder, f"#NODE u\n#VARIABLES\ninternal: x[{size}];\n#OBJECTIVES\nmin: x[0];\n")


class Case(NamedTuple):
    """`make(folder, size)` writes a model. `modest` is past a limit of 2, `huge` the default."""

    limit: str
    make: object
    modest: int
    huge: int


CASES = {
    "gems nesting": Case("yaml-depth", lambda f, n: gems_with(f, nested_lists(n)), 9, 10**5),
    "shop nesting": Case(
        "yaml-depth", lambda f, n: m.shop(f, "commands:", nested_lists(n) + "commands:"), 9, 10**5
    ),
    "gems aliases": Case("yaml-aliases", lambda f, n: gems_with(f, nested_aliases(n)), 2, 30),
    "shop aliases": Case(
        "yaml-aliases", lambda f, n: m.shop(f, "commands:", nested_aliases(n) + "commands:"), 2, 30
    ),
    "gems brackets": Case(
        "expression-depth", lambda f, n: m.gems(f, left=brackets("p", n)), 9, 10**5
    ),
    "gems products": Case(
        "expression-depth", lambda f, n: m.gems(f, left="p" + " * 1" * n), 9, 10**5
    ),
    "gboml brackets": Case(
        "expression-depth", lambda f, n: m.gboml(f, left=brackets("p[t]", n)), 9, 10**5
    ),
    "gboml products": Case(
        "expression-depth", lambda f, n: m.gboml(f, left="p[t]" + " * 1" * n), 9, 10**5
    ),
    "gboml imports": Case("import-depth", gboml_chain, 5, 500),
    "gboml children": Case("import-depth", gboml_nest, 5, 5000),
    "smspp references": Case("import-depth", smspp_chain, 5, 60),
    "lp gzip": Case("archive-bytes", lambda f, n: padded_gzip(f, "m.lp.gz", m.LP, n), 1, 10**4),
    "shop zip": Case("archive-bytes", padded_zip, 1, 1000),
    "gzip bomb": Case("archive-ratio", lambda f, n: padded_gzip(f, "m.mps.gz", m.MPS, n), 20, 900),
    "zip bomb": Case("archive-ratio", padded_zip, 20, 100),
    "smspp dimension": Case("array-values", lambda f, n: m.smspp(f, steps=n), 3, 10**12),
    "gboml vector": Case("array-values|problem-size", gboml_vector, 9, 10**12),
    "gboml tree": Case("nodes", gboml_tree, 1, 12),
    "gboml horizon": Case("steps", lambda f, n: m.gboml(f, steps=f"3**{n}"), 1, 26),
    "gems horizon": Case("steps", lambda f, n: m.gems(f, steps=n), 3, 10**12),
    "shop horizon": Case("steps", shop_hours, 12, 6 * 10**7),
    "gems scenarios": Case(
        "scenarios",
        lambda f, n: m.gems(f, config=f"scenario-scope: {{include: ['0-{n}']}}"),
        5,
        10**12,
    ),
    "gboml sum": Case(
        "problem-size", lambda f, n: m.gboml(f, left=f"sum(p[t] for i in [0:{n}])"), 9, 10**12
    ),
    "gboml square": Case(
        "problem-size",
        lambda f, n: m.gboml(f, steps=n, left="sum(p[i] for i in [0:T-1])"),
        3,
        10**6,
    ),
}


def errors(findings):
    return [each for each in findings if each["severity"] == "error"]


def is_refusal(finding, limit):
    return any(f"--limit {name}=N" in (finding["hint"] or "") for name in limit.split("|"))


def run_capped(path, *words):
    """Validate with 2 GB of memory and 5 s of processor time, past which the process is killed."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))

    done = run_cli("validate", path, "--format", "json", *words, preexec_fn=cap, timeout=120)
    assert done.returncode == 1 and done.stdout, done.stderr[-1000:]
    return errors(json.loads(done.stdout)["diagnostics"])


def test_every_limit_has_a_case():
    assert {name for case in CASES.values() for name in case.limit.split("|")} == set(LIMITS)


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "input.md").read_text()
    rows = [f"| `{name}` | {each.default:,} | {each.meaning} |" for name, each in LIMITS.items()]
    assert "\n".join(rows) in page


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_limit_is_adjustable(case, tmp_path):
    def found(value):
        result = energyconv.validate(path, limit=dict.fromkeys(case.limit.split("|"), value))
        return errors(result.to_json()["diagnostics"])

    path = case.make(tmp_path, case.modest)
    assert any(is_refusal(each, case.limit) for each in found(2))
    assert found(10**7) == []


@pytest.mark.peer
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_limit_refuses_before_time_or_memory_is_spent(case, tmp_path):
    lifted = ["--limit", "archive-ratio=1e4"] if case.limit == "archive-bytes" else []
    found = run_capped(case.make(tmp_path, case.huge), *lifted)
    assert any(is_refusal(each, case.limit) for each in found), found


@pytest.mark.peer
@pytest.mark.parametrize(
    "make",
    [
        lambda folder: m.gboml(folder, steps="9**9**9"),
        lambda folder: m.gboml(folder, left="9**(9**9) * p[t]"),
        lambda folder: m.gems(folder, left="9^(9^9) * p"),
    ],
    ids=["gboml horizon", "gboml coefficient", "gems coefficient"],
)
def test_a_tower_of_powers_is_refused(make, tmp_path):
    assert run_capped(make(tmp_path))


@pytest.mark.parametrize(("make", "term"), [(m.gems, "p"), (m.gboml, "p[t]")])
def test_a_sum_of_ten_thousand_terms_is_ordinary(make, term, tmp_path):
    path = make(tmp_path, left=" + ".join([term] * 10_000))
    assert energyconv.solve(path).objective == pytest.approx(m.OPTIMUM / 10_000)


@pytest.mark.parametrize(("make", "term"), [(m.gems, "p"), (m.gboml, "p[t]")])
@pytest.mark.parametrize("target", ["gems", "gboml"])
def test_what_the_depth_limit_lets_pass_can_be_converted(make, term, target, tmp_path):
    def nested(depth):
        return make(tmp_path, left="(0 + 1 * " * depth + term + ")" * depth)

    depths = range(LIMITS["expression-depth"].default + 1)
    refused = bisect_left(depths, True, key=lambda depth: not energyconv.validate(nested(depth)).ok)
    assert refused > 20
    energyconv.convert(nested(refused - 1), tmp_path / "out", target_format=target)
    solution = energyconv.solve(tmp_path / "out", limit={"expression-depth": 200})
    assert solution.objective == pytest.approx(m.OPTIMUM)
