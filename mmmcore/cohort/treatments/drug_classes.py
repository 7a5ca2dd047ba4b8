"""Disease-modifying therapies for multiple sclerosis, by generic and brand name."""

_PAPER = {
    "Interferon-beta": (
        "interferon beta, interferon b, interferon β, ifn beta, ifn b, ifn β, ifnb, "
        "beta interferon, peginterferon beta, peginterferon β, avonex, rebif, betaseron, "
        "betaferon, extavia, plegridy"
    ),
    "Glatiramer acetate": "glatiramer, copaxone, glatopa, brabio, glatect",
    "Dimethyl fumarate": ("dimethyl fumarate, dimethylfumarate, dimethylfumarat, dmf, tecfidera"),
    "Fingolimod": "fingolimod, gilenya, tascenso",
    "Teriflunomide": "teriflunomide, teriflunomid, aubagio",
    "Natalizumab": "natalizumab, tysabri, tyruko",
    "B-cell depletion": (
        "rituximab, rituxan, mabthera, truxima, ruxience, riabni, rixathon, ocrelizumab, ocrevus"
    ),
    "Alemtuzumab": "alemtuzumab, lemtrada, campath, mabcampath",
    "Cyclophosphamide": "cyclophosphamide, cyclophosphamid, cytoxan, endoxan",
    "Mitoxantrone": "mitoxantrone, mitoxantron, novantrone",
}
# Today's classes of the same mechanism hold more than the paper's one drug.
_WIDENED = {"Dimethyl fumarate": "Fumarates", "Fingolimod": "S1P modulators"}
_SINCE_THE_PAPER = {
    "Fumarates": "diroximel, vumerity, monomethyl fumarate, bafiertam, tegomil, riulvy",
    "S1P modulators": "siponimod, mayzent, ozanimod, zeposia, ponesimod, ponvory",
    "B-cell depletion": "ofatumumab, kesimpta, bonspri, arzerra, ublituximab, briumvi",
    "Cladribine": "cladribine, cladribin, mavenclad, leustatin, litak",
    "BTK inhibitors": "tolebrutinib, fenebrutinib",
}


def _class_of_each_drug(classes: dict[str, str]) -> dict[str, str]:
    return {drug: name for name, drugs in classes.items() for drug in drugs.split(", ")}


_PAPER_MAP = _class_of_each_drug(_PAPER)
_WIDENED_MAP = {drug: _WIDENED.get(name, name) for drug, name in _PAPER_MAP.items()}

BUILT_IN = {
    "ms-paper": _PAPER_MAP,
    "ms": _WIDENED_MAP | _class_of_each_drug(_SINCE_THE_PAPER),
}
