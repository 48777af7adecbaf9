"""Seeded GBOML text that strays into every corner of the rule for dropped rows."""

import random

PARAMETERS = "k = 1; half = 0.5; a = {3, 1, 4, 2, 5}; short = {2, 1, 3}; table = {4, 0, 2, 1, 7};"


def random_text(seed):
    """Return a model that is bounded, and feasible if its rows are read as the language says."""
    draw = _Draw(random.Random(seed))
    rows = [f"{draw.statement(' <= 6 + {}')}" for _ in range(2)]
    return (
        f"#TIMEHORIZON T = 5;\n#GLOBAL g = 2;\n#NODE A\n#PARAMETERS {PARAMETERS}\n"
        "#VARIABLES internal: x[T]; internal: y[3]; internal: z;\n"
        "#CONSTRAINTS x[t] >= 0; x[t] <= 9; y[t] >= 0; y[t] <= 9; z >= 0; z <= 9;\n"
        + "\n".join(rows)
        + "\n#OBJECTIVES max: a[t] * x[t]; max: (t + 1) * y[t]; max: 3 * z;\n"
        f"min: {draw.statement(' + {}')}\n"
    )


class _Draw:
    def __init__(self, rng):
        self.pick, self.rng = rng.choice, rng

    def statement(self, constant):
        loop = self.pick(["", "", "", "[0:T-1]", "[1:T-1]", "[0:2:T]", "[k:3]", "[half:2.5]"])
        i = "j" if loop else "t"
        text = " + ".join(self.term(i) for _ in range(self.rng.randint(1, 2)))
        text += constant.format(self.data(i)) + (f" for j in {loop}" if loop else "")
        return f"{text} where {self.condition(i)};" if self.rng.random() < 0.3 else f"{text};"

    def index(self, i):
        forms = ["{}"] * 4 + ["{}+1", "{}-1", "{}+k", "{}/2", "{}-half", "mod({}+2, T)", "0"]
        return self.pick([*forms, "mod({}-1, 3)", "table[{}]", "T-1", "T-1-{}"]).format(i)

    def data(self, i):
        series = f"{self.pick(['a', 'a', 'short'])}[{self.index(i)}]"
        return self.pick([series, series, "2", "half", "global.g", f"0.5 * {i}"])

    def condition(self, i):
        forms = ["{0} > 0", "mod({0}, 2) == 0", "short[{0}] >= 2", "a[{0}+1] > 2 or {0} == 1"]
        return self.pick([*forms, "not {0} == 2", "{0} < T-1 and {0} != k"]).format(i)

    def term(self, i, may_sum=True):
        if may_sum and self.rng.random() < 0.35:
            span = self.pick(["[0:T-1]", "[0:1]", "[0:2]", "[0:2:4]", f"[0:{i}]", f"[{i}:{i}+1]"])
            inner = self.pick(["i", "i", f"{i}+i", f"{i}-i"]) if i not in span else "i"
            where = f" where {self.condition('i')}" if self.rng.random() < 0.2 else ""
            return f"sum({self.term(f'({inner})', False)} for i in {span}{where})"
        variable = self.pick(["x[{}]", "x[{}]", "x[{}]", "y[{}]", "z"]).format(self.index(i))
        return self.pick([variable, f"{self.data(i)} * {variable}", f"({variable} - 1) / 2"])
