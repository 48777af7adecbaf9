"""`energyconv formats`."""

import energyconv
from energyconv.cli.console import print_json
from energyconv.cli.options import Json
from energyconv.plugin import Feature


def command(as_json: Json = False) -> None:
    """List the installed formats, and what each can hold."""
    described = {
        each.name: {
            "title": each.title,
            "reads": each.reader is not None,
            "writes": each.writer is not None,
            "suffixes": list(each.suffixes),
            "holds": [feature.value for feature in Feature if feature in each.holds],
        }
        for each in energyconv.formats()
    }
    if as_json:
        print_json(described)
        return
    width = max(map(len, described), default=0) + 2
    for each in energyconv.formats():
        abilities = [word for word, code in (("read", each.reader), ("write", each.writer)) if code]
        names = " ".join(suffix or "folder" for suffix in each.suffixes) or "--to"
        print(f"{each.name:<{width}}{each.title} ({', '.join(abilities)}; output by {names})")
        holds = ", ".join(feature for feature in Feature if feature in each.holds)
        print(f"{'':<{width}}holds {holds}")
