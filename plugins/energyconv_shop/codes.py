"""Diagnostic codes of the SHOP plugin."""

from energyconv.diagnostics import Code

BAD_ARCHIVE = Code("shop-bad-archive", "A zip case is damaged, or holds no section of a case.")
BAD_ASCII = Code("shop-bad-ascii", "A record of an ASCII file is malformed, or of doubtful sense.")
BAD_ATTRIBUTE = Code("shop-bad-attribute", "An attribute has a value that makes no sense.")
BAD_COMMAND = Code("shop-bad-command", "A command that changes the model lacks an option or value.")
BAD_CONNECTION = Code("shop-bad-connection", "A connection is ambiguous, dangling or impossible.")
BAD_LAYOUT = Code("shop-bad-layout", "A file holds none of time, model, connections and commands.")
BAD_SCENARIOS = Code("shop-bad-scenarios", "Scenarios and stochastic series do not fit together.")
BAD_TIME = Code("shop-bad-time", "A timestamp, or the time section, is wrong or ambiguous.")
CHANGED = Code("shop-changed", "The equations were changed, so results are not those of the case.")
DEFAULT_START = Code("shop-default-start", "The model has no timestamps, so the case got its own.")
HEAD_MOVED = Code("shop-head-moved", "The schedule moves a head away from the one assumed.")
INCOMPLETE = Code("shop-incomplete", "The case is a template: it lacks what a solve needs.")
LINEARISED = Code("shop-linearised", "Physics that depends on head is replaced by a linear model.")
NOT_MODELLED = Code("shop-not-modelled", "An input would change SHOP's answer, and is left out.")
NO_EFFECT = Code("shop-no-effect", "An option changes nothing in this model.")
OPEN_LIMIT = Code("shop-open-limit", "A power has no limit, so the case got one never reached.")
SKIPPED_FILE = Code("shop-skipped-file", "A YAML file in a folder or zip is not part of the case.")
TIME_ZONE = Code("shop-time-zone", "Timestamps have offsets, and were converted to UTC.")
UNKNOWN_NAME = Code("shop-unknown-name", "A type, attribute or key is unknown; it is kept as is.")
