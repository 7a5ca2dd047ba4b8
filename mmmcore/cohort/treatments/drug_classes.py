"""Disease-modifying therapies for multiple sclerosis, by generic and brand name."""

_PAPER = {
    "Interferon-beta": "interferon beta, interferon b, interferon β, ifn beta, ifn b, ifn β, ifnb, beta interferon, "
    "peginterferon beta, peginterferon β, avonex, rebif, betaseron, betaferon, extavia, plegridy",
    "Glatiramer acetate": "glatiramer, copaxone, glatopa, brabio, glatect",
    "Dimethyl fumarate": "dimethyl fumarate, dimethylfumarate, dimethylfumarat, dmf, tecfidera",
    "Fingolimod": "fingolimod, gilenya, tascenso",
    "Teriflunomide": "teriflunomide, teriflunomid, aubagio",
    "Natalizumab": "natalizumab, tysabri, tyruko",
    "B-cell depletion": "rituximab, rituxan, mabthera, truxima, ruxience, riabni, rixathon, ocrelizumab, ocrevus",
    "Alemtuzumab": "alemtuzumab, lemtrada, campath, mabcampath",
    "Cyclophosphamide": "cyclophosphamide, cyclophosphamid, cytoxan, endoxan",
    "Mitoxantrone": "mitoxantrone, mitoxantron, novantrone",
}
_TODAY = {
    **{
        name: drugs
        for name, drugs in _PAPER.items()
        if name not in ("Dimethyl fumarate", "Fingolimod")
    },
    "Fumarates": _PAPER["Dimethyl fumarate"]
    + ", diroximel, vumerity, monomethyl fumarate, bafiertam, tegomil, riulvy",
    "S1P modulators": _PAPER["Fingolimod"]
    + ", siponimod, mayzent, ozanimod, zeposia, ponesimod, ponvory",
    "B-cell depletion": _PAPER["B-cell depletion"]
    + ", ofatumumab, kesimpta, bonspri, arzerra, ublituximab, briumvi",
    "Cladribine": "cladribine, cladribin, mavenclad, leustatin, litak",
    "BTK inhibitors": "tolebrutinib, fenebrutinib",
}

BUILT_IN = {
    key: {drug: name for name, drugs in classes.items() for drug in drugs.split(", ")}
    for key, classes in (("ms-paper", _PAPER), ("ms", _TODAY))
}
