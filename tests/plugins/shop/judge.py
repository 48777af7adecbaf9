"""Load SHOP files with PyYAML alone, into a form in which equal data compare equal."""

import zipfile
from datetime import datetime

import yaml

SECTIONS = ("time", "model", "connections", "commands")


def data_of(path):
    merged = {"time": {}, "model": {}, "connections": [], "commands": []}
    for name, text in _files(path):
        tree = yaml.load(text, yaml.CBaseLoader)
        tree = tree if isinstance(tree, dict) and set(tree) & set(SECTIONS) else {name: tree}
        merged["time"] |= {key: _value(value) for key, value in tree.get("time", {}).items()}
        for kind, objects in tree.get("model", {}).items():
            for label, attributes in objects.items():
                own = merged["model"].setdefault((kind, label), {})
                own |= {key: _value(value) for key, value in (attributes or {}).items()}
        merged["connections"] += tree.get("connections", [])
        merged["commands"] += tree.get("commands", [])
    merged["connections"] = [_typed(entry, merged["model"]) for entry in merged["connections"]]
    return merged


def _files(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            return [(name.removesuffix(".yaml"), archive.read(name)) for name in archive.namelist()]
    return [(f.stem, f.read_bytes()) for f in (sorted(path.iterdir()) if path.is_dir() else [path])]


def _typed(entry, objects):
    kinds = {
        f"{side}_type": k for side in ("from", "to") for k, name in objects if name == entry[side]
    }
    return kinds | entry


def _value(tree):
    if isinstance(tree, list):
        return [_value(each) for each in tree]
    if isinstance(tree, str):
        return _scalar(tree)
    if "y" in tree:
        return {key: 0.0 if value == "null" else _value(value) for key, value in tree.items()}
    steps = []
    for stamp, row in tree.items():
        values = [_scalar(word) for word in row.split()]
        if "#" not in stamp and (not steps or steps[-1][1] != values):
            steps.append((datetime.fromisoformat(stamp), values))
    return steps[0][1][0] if len(steps) == 1 and len(steps[0][1]) == 1 else steps


def _scalar(text):
    for convert in (float, datetime.fromisoformat):
        try:
            return "nan" if text.endswith("nan") else convert(text)
        except ValueError:
            pass
    return text
