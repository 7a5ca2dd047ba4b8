"""What `--outcome` and `--adjust` do on `fit`, `select` and `analyse`."""

import argparse
from collections.abc import Callable
from typing import Any

import mmmcore
from dashboard.cohort_arguments import cohort_choices
from mmmcore.analysis.asked_outcomes import (
    membership_options,
    outside_membership,
    require_outcome,
)
from mmmcore.errors import listed
from mmmcore.models.registry import is_typology


def choices_with_adjusted(args: argparse.Namespace) -> dict[str, Any]:
    """The cohort options, with the columns of `--adjust` among a mixture's covariates."""
    require_outcome(args.outcome, args.adjust)
    choices = cohort_choices(args)
    choices |= membership_options(args.covariates or (), _joining(args))
    if args.missing is not None:
        choices["missing"] = args.missing
    return choices


def load(args: argparse.Namespace, choices: dict[str, Any]) -> mmmcore.Cohort:
    """`load_cohort`. A fault in a covariate says so if the user named it under `--adjust`."""
    try:
        return mmmcore.load_cohort(args.treatments, args.patients, args.events, **choices)
    except mmmcore.InputError as fault:
        if fault.option != "covariates" or not _joining(args):
            raise
        flags = "--covariates or --adjust" if args.covariates else "--adjust"
        message = str(fault).replace("--covariates", flags)
        raise mmmcore.InputError(message, option=fault.option) from fault


def unfitted(cohort: mmmcore.Cohort, args: argparse.Namespace) -> mmmcore.Analysis:
    """An analysis of the cohort with the outcomes asked for, which are checked here."""
    return mmmcore.Analysis(cohort).with_outcomes(args.outcome, args.adjust)


def announce(args: argparse.Namespace, say: Callable[[object], None]) -> None:
    if joining := _joining(args):
        say(
            f"The columns of --adjust ({listed(joining)}) were added to the covariates, since what "
            "a ratio is adjusted for also belongs in the membership model. --adjust-ratios-only "
            "prevents that."
        )


def _joining(args: argparse.Namespace) -> tuple[str, ...]:
    """The columns of `--adjust` that become covariates. A typology has no membership model."""
    if args.adjust_ratios_only or (args.command != "analyse" and is_typology(args.model)):
        return ()
    return outside_membership(args.covariates or (), args.adjust)
