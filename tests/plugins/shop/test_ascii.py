"""SHOP's ASCII model and command files."""

import random
import shutil
import zipfile
from datetime import timedelta

import pytest
import yaml

import energyconv
from energyconv.io.files import Files
from energyconv.pipeline.detection import recognise
from tests.plugins.shop.cases import START, hourly, hydro, messages, near, optimum, saved, xy
from tests.support import FIXTURES

FOLDER = FIXTURES / "shop" / "ascii"
RIVER, MONDAY = ((FOLDER / f"{n}.ascii").read_text(encoding="utf-8") for n in ("river", "monday"))
TWIN = {
    "time": {"starttime": START, "endtime": START + timedelta(hours=6), "timeunit": "hour"},
    "model": {
        "reservoir": {
            "Øvre": {"max_vol": 4, "vol_head": xy([0, 4, 5], [300, 320, 322]), "start_head": 310}
            | {"energy_value_input": 35},
            "Nedre": {"max_vol": 2, "vol_head": xy([0, 2], [100, 104]), "start_head": 101},
        },
        "plant": {"Fossen": {"outlet_line": 104, "main_loss": [0.001], "penstock_loss": [0.002]}},
        "generator": {
            "G": {"p_nom": 55, "p_min": 10, "p_max": 55, "startcost": 200}
            | {
                "turb_eff_curves": [
                    xy([8, 22, 30], [84 + k, 93 + k, 91 + k], 190 + 30 * k) for k in (0, 1)
                ]
            }
        },
        "market": {"Spot": {"sale_price": hourly(20, 20, 60, 20, 20, 60), "max_sale": 500}},
    },
    "connections": [
        {"from": a, "to": b} for a, b in (("Øvre", "Fossen"), ("Fossen", "Nedre"), ("G", "Fossen"))
    ],
    "commands": ["set universal_mip /on", "start sim 1"],
}


def written(text, folder, name="model.ascii"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def migrated(source, folder, **options):
    out = folder / "out" / "case.yaml"
    out.parent.mkdir(exist_ok=True)
    energyconv.convert(source, out, target_format="shop", **options)
    return yaml.safe_load(out.read_text(encoding="utf-8"))


def with_records(text, folder):
    return migrated(written(RIVER + MONDAY + text, folder), folder)


def series(*rows, period=0, kind=-1, unit="MW"):
    points = "".join(f"20310303{hour:02} {value}\n" for hour, value in rows)
    return f"0 0 2031030300 HOUR {period} {kind} {unit} {len(rows)}\n{points}"


def at(**values):
    return {START + timedelta(hours=int(name[1:])): value for name, value in values.items()}


def test_every_way_in_gives_the_optimum_of_the_yaml_twin(tmp_path):
    expected = near(optimum(saved(TWIN, tmp_path)))
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for file in FOLDER.iterdir():
            archive.write(file, file.name)
    loose = shutil.copytree(FOLDER, tmp_path / "loose")
    written("set universal_mip /on\nstart sim 1\n", loose, "commands.txt")
    for source in (FOLDER, FOLDER / "commands.txt", tmp_path / "case.zip", loose):
        assert optimum(source) == expected
    overlays = [loose / "monday.ascii", loose / "commands.txt"]
    assert optimum(loose / "river.ascii", overlay=overlays) == expected
    assert migrated(FOLDER, tmp_path)["commands"] == TWIN["commands"]
    assert optimum(tmp_path / "out" / "case.yaml") == expected
    assert not energyconv.read(FOLDER).warnings


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("latin-1"),
        lambda text: text.encode("utf-16"),
        lambda text: ("\ufeff" + text.replace(" ", "\t  ")).encode(),
        lambda text: text.replace("RESERVOIR", "reservoir").replace("0 300\n", "0 300 # floor\n"),
    ],
)
def test_the_spelling_of_a_file_changes_nothing(change, tmp_path):
    clean = with_records("", tmp_path)
    assert migrated(written(change(RIVER + MONDAY), tmp_path, "model.dat"), tmp_path) == clean


def test_later_files_win_whatever_their_format(tmp_path):
    base = saved(TWIN, tmp_path)
    patch = written("STARTRES 1\nØvre 3\nGENERATOR p_max Fossen 1\n44\n", tmp_path)
    last = saved({"model": {"generator": {"G": {"p_max": 33}}}}, tmp_path, "last.yaml")
    model = migrated(base, tmp_path, overlay=[patch])["model"]
    assert [(name, each["p_max"]) for name, each in model["generator"].items()] == [("G", 44)]
    assert model["reservoir"]["Øvre"]["start_vol"] == 3
    assert "start_head" not in model["reservoir"]["Øvre"]
    model = migrated(base, tmp_path, overlay=[patch, last])["model"]
    assert model["generator"]["G"]["p_max"] == 33


@pytest.mark.parametrize(
    ("records", "path", "expected"),
    [
        (
            "RESERVOIR inflow Nedre\n" + series((0, 1), (4, 9), kind=0),
            "reservoir Nedre inflow",
            hourly(1, 3, 5, 7, 9, 11),
        ),
        (
            "RESERVOIR inflow Nedre\n" + series((0, 1), (1, 2), period=4),
            "reservoir Nedre inflow",
            at(h0=1, h1=2, h4=1, h5=2),
        ),
        (
            "RESERVOIR min_constr Nedre\n" + series((0, 101), unit="METER"),
            "reservoir Nedre min_head_constr",
            hourly(101),
        ),
        (
            "RESERVOIR endpoint_desc Nedre\n0 0 0 1 MM3 NOK/MM3\n0 9\n",
            "reservoir Nedre water_value_input",
            [xy([0], [9])],
        ),
        (
            "GENERATOR maintenance Fossen 1\n" + series((0, 1)),
            "generator Fossen_G1 maintenance_flag",
            hourly(1),
        ),
        ("INITIAL_STATE 1\nFossen GENERATOR 1 1\n", "generator Fossen_G1 initial_state", 1),
        ("PUMP attributes Fossen 1\n0 0 1 40 5\n", "pump Fossen_P1 p_max", 40),
        (
            "GENERATOR attributes Fossen 2\n0 pelton 1 7 1\n"
            "NEEDLE_COMB attributes Fossen 2 1\n0 0 9 3 8\n",
            "needle_combination Fossen_G2_N1 p_max",
            8,
        ),
        ("JUNCTION attributes J\n0 0 2 80 0\n0.4\n0.2\n", "junction J loss_factor_2", 0.2),
        ("MARKET market_type 1\nENERGY\n", "market 1 market_type", "ENERGY"),
        ("NETWORK 1 load\n" + series((0, 7)), "market 1 load", hourly(7)),
        (
            "MARKET 2\n1\n2031030300\n0 0 0 3 MW NOK\n-70 8\n-50 9\n40 11\n",
            "market 2_2 max_sale",
            hourly(20),
        ),
        (
            "CONTRACT definition C\n1\n2031030300\n0 0 0 2 MW NOK\n0 8\n5 9\n",
            "contract C trade_curve",
            [{"time": START, "x": [0, 5], "y": [8, 9]}],
        ),
        (
            "RESERVE_GROUP frr_up 3\n"
            + series((0, 5))
            + "GENERATOR gen_rr_up_group Fossen 1\n"
            + series((0, 3)),
            "generator Fossen_G1 frr_up_max",
            hourly(0),
        ),
        (
            "MULTI_OBJECT_DATA sum_discharge L Cap\nOBJECT_LIST\nPLANT Fossen\nGATE Luke\n"
            "/OBJECT_LIST\nDATA_VALUE\n12 M3SEC\n/DATA_VALUE\n/MULTI_OBJECT_DATA\n",
            "discharge_group Cap max_discharge_m3s",
            hourly(12),
        ),
        (
            "NAMELIST\nØvre 7\n-1\nSHOP_WATER_VALUES\n1 1\n1 2.5\n3\n50\n1.1\n7\n-1\n",
            "reservoir Øvre water_value_input",
            [xy([2], [30000])],
        ),
        (
            "NAMELIST_ICC\n2, 7\n3, Øvre\n-1\n"
            "CUTORDER\n1 7 0 0\nSHOP_EXT_WATER_VALUES\n4 2.5 1 3 50 0\n",
            "cut_group cuts_1 rhs",
            [xy([0], [2500], 40)],
        ),
        ("PLANT newer_thing Fossen\n" + series((0, 4)), "plant Fossen newer_thing", hourly(4)),
    ],
)
def test_a_record_becomes_its_yaml(records, path, expected, tmp_path):
    kind, name, attribute = path.split()
    assert with_records(records, tmp_path)["model"][kind][name][attribute] == expected


def test_lost_spill_reaches_no_lake(tmp_path):
    text = RIVER.replace("BYPASS", "SPILL") + "LOSE_SPILL 1\nØvre\n"
    connections = migrated(written(text, tmp_path), tmp_path)["connections"]
    assert [each for each in connections if "Luke" in each.values()] == [
        {"from": "Øvre", "to": "Luke", "connection_type": "connection_spill"}
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4 320", "4,5 320", "decimal point"),
        ("4 320", "4 320 7", "has 2 values"),
        ("4 320", "l4 320", "neither a number nor"),
        ("0 0 0 4 300 320", "0 0 4 300 320", "has 6 values"),
        ("2031030302 60", "2031023002 60", "not a time"),
        ("2031030302 60", "2031030300 60", "not after"),
        (
            "CONNECT PLANT/RESERVOIR Fossen Nedre",
            "CONNECT PLANT/RESERVOIR Fosen Nedre",
            "mean 'Fossen'",
        ),
        ("GATE attributes Luke", "GATES attributes Luke", "mean 'GATE'"),
        ("RESERVOIR vol_head Nedre", "RESERVOIR inflow Nedre", "does not fit"),
        ("RESERVOIR vol_head Nedre", "RESERVOIR vol_head Nedre vatn", "spaces"),
        ("1 1 0 0 104", "1 2 0 0 104", "3 are expected"),
    ],
)
def test_a_fault_has_its_cause_and_line(old, new, words, tmp_path):
    lines = (RIVER + MONDAY).split("\n")
    number = lines.index(old)
    lines[number] = new
    with pytest.raises(energyconv.InvalidInputError) as raised:
        energyconv.read(written("\n".join(lines), tmp_path))
    assert any(words in str(d) and d.place.line == number + 1 for d in raised.value.diagnostics)


def test_what_is_in_doubt_or_left_out_is_said(tmp_path):
    text = RIVER.replace("5 322\n", "") + MONDAY + "PLANT_OUTLET Sea\n1\n0.001 1 Fossen\n"
    said = messages(energyconv.read(written(text, tmp_path)).warnings)
    assert "announces 3 points" in said and "'PLANT_OUTLET Sea' has no form" in said


def test_a_command_file_decides_what_is_read(tmp_path):
    case = shutil.copytree(FOLDER, tmp_path / "case")
    written("STARTRES 1\nØvre 0\n", case, "tuesday.ascii")
    assert optimum(case) == near(optimum(FOLDER))
    assert "tuesday.ascii: warning" in messages(energyconv.read(case).warnings)
    (case / "monday.ascii").unlink()
    with pytest.raises(energyconv.InvalidInputError, match=r"commands.txt:2: .*does not exist"):
        energyconv.read(case)
    written(f"read model {FOLDER / 'river.ascii'}\n", case, "commands.txt")
    with pytest.raises(energyconv.InvalidInputError, match="outside the root"):
        energyconv.read(case / "commands.txt", root=case)


def test_other_text_is_not_taken_for_shop(tmp_path):
    for text in ("plant some trees\nand wait\n", "set -e\nread name\n", "Size\nLarge\n"):
        assert recognise(written(text, tmp_path, "notes.txt"), Files()) is None
    written("0 1\n", tmp_path, "results.txt")
    saved(hydro(1, 2), tmp_path)
    assert not energyconv.read(tmp_path).warnings


def test_damage_never_gives_a_traceback(tmp_path):
    lines, rng, refused = (RIVER + MONDAY).split("\n"), random.Random(1), 0
    for _ in range(120):
        damaged = [line.split() for line in lines]
        words = rng.choice([each for each in damaged if each and each[0][0] != "#"])
        words[rng.randrange(len(words))] = rng.choice(["", "-1", "1e99", "NaN", "x", "0", "\n"])
        try:
            energyconv.read(
                written("\n".join(map(" ".join, damaged)), tmp_path),
                format="shop",
                head_iterations=0,
            )
        except energyconv.InvalidInputError:
            refused += 1
    assert 30 < refused < 110
