"""Open each file with pySMSpp, and print the names of its groups as one line of JSON."""

import json
import sys

import pysmspp


def groups(block, prefix=""):
    for name, each in block.blocks.items():
        yield f"{prefix}/{name}/"
        yield from groups(each, f"{prefix}/{name}")


for path in sys.argv[1:]:
    print(json.dumps(sorted(groups(pysmspp.SMSNetwork(path)))))
