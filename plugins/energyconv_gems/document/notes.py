"""Notes: the comments of a system file that hold what GEMS has no key for, and that we read back.

    #: energyconv notes 1          above `system:`, first
    #: [frozen] horizon = 336      above `system:`
    #: [frozen] global.NAME = F    above `system:`
    #: steps from ...              above `system:`; see `calendar`
    #: kind TEXT                   above a component
    #: [frozen] NAME = F           above a component, or above its parameter of that name

F is a GEMS expression of numbers, `t`, `T`, the component's names and `global.NAME`, with `^`.
A `#` after it starts the value's description.
"""

MARK = "#:"
VERSION = 1
HEADER = "energyconv notes"
FROZEN, KIND, GLOBAL, HORIZON_NAME = "frozen", "kind", "global", "horizon"
