"""Names and defaults that the command line shows. Nothing is imported, so that help is quick."""

CHAIN = "chain"
HISTORY = "history"
DISTANCE = "distance"
# The families that Pathmix has, and the class of each. A new one is one more line here.
FAMILY_CLASSES = {
    CHAIN: "mmmcore.models.chain.family:Chain",
    HISTORY: "mmmcore.models.history.family:History",
    DISTANCE: "mmmcore.models.distance.family:Distance",
}
DEFAULT_FAMILY = CHAIN

SEARCHES = {"auto": 8, "em": 10, "msicor": 1}  # the most that each method runs, unless told
WARD = "ward"

CONSTANT = "constant"
DEFAULT_COSTS = CONSTANT

DEFAULT_SEED = 2023
MIN_CELL = 5  # a report hides smaller counts
