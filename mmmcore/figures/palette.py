"""The tables of colours.

Those of MS classes and of clusters came from one search for the greatest least CIEDE2000 distance
under normal vision, protanopia and deuteranopia, with each class held to its family's hues.
tests/figures/test_colours.py bounds the distances.
"""

from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT

MS_CLASS_COLOURS = {
    # Injected first-line drugs are blue.
    "Interferon-beta": "#017ad1",
    "Glatiramer acetate": "#89d5fa",
    # Tablets are green, and darker the stronger they are.
    "Teriflunomide": "#36e5a5",
    "Fumarates": "#11af9a",
    "S1P modulators": "#20786a",
    "Cladribine": "#246005",
    # Antibodies are orange to red.
    "Natalizumab": "#e4721f",
    "B-cell depletion": "#ce2638",
    "Alemtuzumab": "#8c0c44",
    # Cytotoxic drugs are purple.
    "Mitoxantrone": "#9f8eba",
    "Cyclophosphamide": "#702d88",
    "BTK inhibitors": "#f0e64b",
}
# Other names for a whole class, and the tiers of efficacy, each in the colour of a typical class.
COLOURED_AS = {
    "interferon": "Interferon-beta",
    "interferons": "Interferon-beta",
    "ifn": "Interferon-beta",
    "ga": "Glatiramer acetate",
    "fumarate": "Fumarates",
    "s1p": "S1P modulators",
    "s1p modulator": "S1P modulators",
    "s1p receptor modulators": "S1P modulators",
    "anti cd 20": "B-cell depletion",
    "low efficacy": "Interferon-beta",
    "intermediate efficacy": "Fumarates",
    "moderate efficacy": "Fumarates",
    "high efficacy": "B-cell depletion",
    "no agreed tier": "Cyclophosphamide",
}
# A class's colour mixed with so much white, or if negative black. The first is the colour itself.
SHADES = (0.0, 0.4, -0.35, 0.65, -0.55, 0.2, -0.18)
# The shade of a therapy in ms_therapies.toml that is not the first of its class.
THERAPY_SHADES = {
    "sampeginterferon": -0.35,
    "other-fumarates": 0.4,
    "other-s1p-modulators": 0.4,
    "rituximab": 0.4,
    "ofatumumab": 0.65,
    "ublituximab": -0.35,
    "divozilimab": -0.55,
}

# For any other name. These ten lie as far apart as possible under normal vision and the three
# kinds of dichromacy, and show on white and on black.
FIRST_COLOURS = """
#3c9ff6 #f38f87 #206b66 #e8db48 #8b2b4a #4ef6d1 #83779f #9e7712 #d3cbf9 #485702
""".split()
# Each of these is farthest from those before.
FURTHER_COLOURS = """
#8d3e98 #c890b9 #5872d9 #90a628 #60875a #91c09e #91e58b #c76482 #634b71 #b53b42
#2a5b2c #ae81d2 #4dced4 #e0b763 #b34b89 #867d3e #644dbc #7da273 #d4abef #2a9e97
""".split()

CLUSTER_COLOURS = """
#3b53cc #e8ac08 #d42581 #74b473 #d679ff #756e48 #cc98a3 #1d7c92
""".split()

# In the order of a legend. They differ in lightness, from each other and from either page.
QUIET_COLOURS = {OTHER: "#9a8570", NO_TREATMENT: "#b7babf", DIED: "#544d59"}
