import pytest

from tests.plugins.gboml.support import (
    errors,
    node,
    optimum,
    read,
)
from tests.plugins.gboml.texts import HEAD, PARTS


def test_imports_are_evaluated_in_the_importing_model(tmp_path):
    text = HEAD + (
        '#NODE A = import PLANT from "parts.txt" with cost = 3; cost = 4; p external;\n'
        '#NODE B = import DEAR from "parts.txt" with cost = 5; p external;\n'
        '#NODE C = import PLANT.CORE from "parts.txt";\n'
        '#HYPEREDGE H = import BUS from "parts.txt" with FIRST <- A; SECOND <- B; load = 10;'
    )
    system = read(tmp_path, text, parts_txt=PARTS)
    assert [each.data.get("price") for each in system.nodes] == [6, None, 10, None, None]
    assert [model.name for model in system.models] == ["PLANT", "CORE", "BUS"]
    assert optimum(system) == 3 + 2 * 5 * 10


def test_text_after_with_names_the_importers_blocks(tmp_path):
    text = HEAD + (
        '#NODE PLANT #PARAMETERS cost = 7; #NODE A = import PLANT from "parts.txt" with '
        "cost = PLANT.cost + 1; #VARIABLES internal: y;"
    )
    assert read(tmp_path, text, parts_txt=PARTS).nodes[1].data["price"] == 16


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('#NODE A = import PLANTS from "parts.txt";', "did you mean 'PLANT'"),
        ('#NODE A = import BUS from "parts.txt";', "has no node 'BUS'"),
        ('#NODE A = import PLANT from "parts.txt" with cots = 1;', "did you mean 'cost'"),
        ('#NODE A = import PLANT from "parts.txt" with q external;', "no variable 'q'"),
        ('#HYPEREDGE H = import BUS from "parts.txt" with THIRD <- A;', "'THIRD'"),
        ('#NODE A = import A from "model.gboml";', "in a circle"),
        ('#NODE A = import A from "absent.txt";', "does not exist"),
    ],
)
def test_faults_in_imports(tmp_path, line, words):
    assert words in str(errors(tmp_path, HEAD + line, parts_txt=PARTS)[0])


def test_imports_cannot_multiply_or_chain_without_limit(tmp_path):
    line = '#NODE {} = import N{} from "model.gboml";\n'
    leaf = "#NODE N0 #VARIABLES internal: x;\n"
    doubling = "".join(
        f"#NODE N{k + 1}\n{line.format('L', k)}{line.format('R', k)}#VARIABLES internal: x;\n"
        for k in range(40)
    )
    assert errors(tmp_path, HEAD + leaf + doubling)[0].code == "limit"
    chain = "".join(line.format(f"N{k + 1}", k) for k in reversed(range(200)))
    assert errors(tmp_path, HEAD + chain + leaf)[0].code == "limit"


def test_an_imported_hyperedge_finds_its_parameters_beside_a_node_of_its_old_name(tmp_path):
    text = node() + '#HYPEREDGE H = import A from "parts.txt" with N <- A;'
    parts = "#HYPEREDGE A #PARAMETERS least = 2; #CONSTRAINTS N.x[t] >= A.least;"
    assert optimum(read(tmp_path, text, parts_txt=parts)) == 4 * 2
