"""How a hospital's export would record a made-up patient's course."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from demo_data.course import DAYS_A_YEAR, Stay
from demo_data.planted import UNTREATED, Planted

INFUSION_SUPPLY = 1  # as pharmacies record it, however long the effect lasts
MOST_DAYS_LATE = 7
RETYPED_CHANCE = 0.15
OTHER_DRUG_CHANCE = 0.02  # with each prescription
OTHER_DRUG_SUPPLY = 30
STEROID_CHANCE = 0.5  # with each relapse
STEROID_SUPPLY = 3
NO_EARLIER_NOTES_CHANCE = 0.1  # that nothing is on record from before the first treatment
EARLIER_DAYS = 365
RELAPSES_BEFORE_TREATMENT = 1.5  # times the untreated rate, since a relapse prompts treatment
STEROID = "methylprednisolone 1 g IV"
OTHER_DRUGS = ("baclofen 10 mg", "gabapentin 300 mg", "Vitamin D3")
VISITS = ("ICD G35 multiple sclerosis", "CPT 70553 brain MRI", "CUI C0029134 optic neuritis")


@dataclass(frozen=True)
class Product:
    """A drug's spellings, the days between its records, and a day by which the US sold it."""

    names: tuple[str, ...]
    every: int
    since: date = date.min
    infused: bool = False


PRODUCTS = {
    "interferon": (
        Product(("Avonex 30 mcg", "Avonex Pen", "interferon beta-1a IM"), every=84),
        Product(("Rebif 44 mcg", "Rebif Rebidose"), every=84),
        Product(("interferon beta-1b", "Betaseron 0.3 mg kit"), every=84),
        Product(("Plegridy pen", "peginterferon beta-1a"), every=84),
    ),
    "glatiramer": (
        Product(("Copaxone 20 mg", "Copaxone (glatiramer)"), every=90),
        Product(("Glatopa", "Glatopa 20mg/mL syringe"), every=90),
        Product(("glatiramer acetate 40 mg/mL", "glatiramer"), every=84, since=date(2017, 11, 1)),
    ),
    "fumarate": (
        Product(("Tecfidera 240 mg", "Tecfidera cap 240mg"), every=90),
        Product(("dimethyl fumarate DR capsule",), every=90, since=date(2020, 9, 1)),
    ),
    "teriflunomide": (
        Product(("Aubagio 14 mg", "Aubagio tab"), every=90),
        Product(("teriflunomide tablet",), every=90, since=date(2023, 4, 1)),
    ),
    "fingolimod": (
        Product(("Gilenya 0.5 mg", "Gilenya (fingolimod)"), every=90),
        Product(("fingolimod capsule",), every=90, since=date(2022, 11, 1)),
    ),
    "natalizumab": (Product(("Tysabri", "natalizumab 300 mg IV"), every=28, infused=True),),
    "b_cell": (
        Product(("Ocrevus", "ocrelizumab 600 mg"), every=182, since=date(2017, 5, 1), infused=True),
        Product(("rituximab infusion", "Rituxan"), every=182, infused=True),
    ),
}


def prescriptions(
    rng: np.random.Generator, stays: list[Stay], first_day: date
) -> Iterator[tuple[date, str, int]]:
    """The date, name and days' supply of each record, including drugs that treat only symptoms."""
    for stay in stays:
        if stay.treatment != UNTREATED:
            yield from _fills(rng, stay, first_day)
        for day in stay.relapses:
            if rng.random() < STEROID_CHANCE:
                yield first_day + timedelta(day), STEROID, STEROID_SUPPLY


def _fills(
    rng: np.random.Generator, stay: Stay, first_day: date
) -> Iterator[tuple[date, str, int]]:
    started = first_day + timedelta(stay.start)
    on_sale = [product for product in PRODUCTS[stay.treatment] if product.since <= started]
    product = on_sale[rng.integers(len(on_sale))]
    day = stay.start
    while day < stay.stop:
        filled = first_day + timedelta(day)
        supply = INFUSION_SUPPLY if product.infused else min(product.every, stay.stop - day)
        yield filled, _as_typed(rng, product), supply
        if rng.random() < OTHER_DRUG_CHANCE:
            yield filled, OTHER_DRUGS[rng.integers(len(OTHER_DRUGS))], OTHER_DRUG_SUPPLY
        day += product.every + int(rng.integers(MOST_DAYS_LATE + 1))


def _as_typed(rng: np.random.Generator, product: Product) -> str:
    if rng.random() >= RETYPED_CHANCE:
        return product.names[0]
    name = product.names[rng.integers(len(product.names))]
    spellings = (name, name.upper(), name.lower())
    return spellings[rng.integers(len(spellings))]


def earlier_relapses(
    rng: np.random.Generator, cluster: Planted, first_day: date
) -> tuple[date, list[date]]:
    """The day from which events are on record, and the relapses from then until treatment."""
    if rng.random() < NO_EARLIER_NOTES_CHANCE:
        return first_day, []
    events_from = first_day - timedelta(EARLIER_DAYS)
    n_relapses = rng.poisson(RELAPSES_BEFORE_TREATMENT * cluster.yearly_relapses)
    days = sorted(rng.integers(EARLIER_DAYS, size=n_relapses).tolist())
    return events_from, [events_from + timedelta(day) for day in days]


def events(
    rng: np.random.Generator, cluster: Planted, stays: list[Stay], first_day: date
) -> Iterator[tuple[date, str]]:
    """The date and kind of each relapse and coded visit."""
    for stay in stays:
        for day in stay.relapses:
            yield first_day + timedelta(day), "Relapse"
    days_followed = stays[-1].stop
    for kind, rate in zip(VISITS, cluster.yearly_visits, strict=True):
        n_visits = rng.poisson(rate * days_followed / DAYS_A_YEAR)
        for day in rng.integers(days_followed, size=n_visits).tolist():
            yield first_day + timedelta(day), kind
