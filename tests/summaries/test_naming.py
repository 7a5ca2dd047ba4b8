"""Cluster names. In a history, `-` is No treatment, `+` Died and `?` unknown."""

import re

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.summaries.disclosure import Disclosure
from tests.summaries.partitions import Given
from tests.summaries.test_clock import timed


def described(*clusters, step_length=3):
    histories = [history for cluster in clusters for history in cluster]
    labels = [k + 1 for k, cluster in enumerate(clusters) for _ in cluster]
    return mmmcore.describe_clusters(Given(timed(histories, step_length), labels))


def names(*clusters, **options):
    return [each.name for each in described(*clusters, **options)]


def test_a_headline_by_hand():
    _, movers = described(["AAAA"] * 9 + ["AABB"], ["AABB"] * 4 + ["AAAA"])
    assert movers.name == "From A to B"
    assert movers.headline == (
        "Of these 5 patients, 80% start on A and later take B, against 10% of the rest."
    )


def test_timing_tells_one_move_from_itself_and_is_a_time_only_with_a_clock():
    clusters = ["ABBBBBBB"] * 5, ["AAAABBBB"] * 5, ["AAAAAABB"] * 5
    early, late = described(clusters[0], clusters[2])
    assert (early.name, late.name) == ("From A to B early", "From A to B late")
    assert "within 6 months" in early.headline
    assert "within 2 steps" in described(clusters[0], clusters[2], step_length=None)[0].headline
    assert names(*clusters)[1] == "From A to B midway"


def test_opposite_moves_do_not_get_the_same_words():
    assert names(["AABB"] * 5, ["BBAA"] * 5) == ["From A to B", "Move to A"]


def test_two_claims_are_joined_where_one_is_not_enough():
    found = names(["AABB"] * 5, ["AABB+"] * 5, ["CCCC+"] * 5)
    assert found[1] == "From A to B; most died"


def test_those_seen_briefly_are_not_said_to_stay():
    clusters = ["A"] * 4, ["AAAAAA"] * 4, ["AAABBB"] * 4
    assert names(*clusters)[:2] == ["Short follow-up on A", "Mostly stay on A"]
    assert names(*clusters, step_length=None)[0] == "Short records on A"


def test_a_move_is_not_claimed_beside_a_commonest_path_that_never_moves():
    movers = ["AAAB", "CCCB", "DDDB", "EEEB", "FFFB"]
    assert names(movers, ["GGGG"] * 5)[0] == "Move to B"
    assert "to B" not in names([*movers, "AAAA", "AAAA"], ["GGGG"] * 5)[0]


def test_clusters_that_are_alike_are_said_to_be():
    first, second = described(["AAAA"] * 5, ["AAAA"] * 5)
    assert first.name == "Mostly stay on A (not distinctive)"
    assert second.name == "Mostly take only A (not distinctive)"
    assert first.headline.endswith("but so do 100% of the rest.")


def test_empty_clusters_differ_too():
    found = mmmcore.describe_clusters(Given(timed(["AA", "BB"]), [1, 4]))
    assert [each.name for each in found[1:3]] == ["Empty (A)", "Empty (B)"]


def test_a_long_treatment_is_cut_in_the_name_and_whole_in_the_headline():
    drug = "Loratadine 5 MG Chewable Tablet in a box of thirty"
    (summary,) = described([[drug] * 3] * 2)
    assert summary.name == "Mostly stay on Loratadine 5 MG Chewable…"
    assert drug in summary.headline


def test_a_name_is_published_only_if_every_majority_is_large_enough():
    groups = Given(timed(["AA"] * 20 + ["BB"] * 19), [1] * 20 + [2] * 19)
    public = Disclosure.of(groups, min_cell=11)
    assert [public.may_name(1), public.may_name(2)] == [True, False]


def test_the_report_withholds_a_drawn_name_and_keeps_the_users(tmp_path):
    fit = mmmcore.fit(timed(["AAAAAA"] * 30 + ["ABBBBB"] * 12), 2, method="em", searches=2)
    analysis = mmmcore.Analysis.of(fit)
    path = tmp_path / "report.html"
    mmmcore.write_report(analysis, path, min_cell=11)
    page = path.read_text("utf-8")
    assert "Mostly stay on A" in page and "to B" not in page
    assert "Cluster 2: Not named" in page
    mmmcore.write_report(analysis.with_name(2, "The few"), path, min_cell=11)
    assert "Cluster 2: The few" in path.read_text("utf-8")


def plain_table(histories):
    """What each title speaks of, from the letters alone."""
    table = pd.DataFrame({"all": histories})
    table["seen"] = table["all"].str.replace("+", "")
    table["drugs"] = table["seen"].str.replace("-", "")
    table["path"] = table["drugs"].map(lambda drugs: re.sub(r"(.)\1+", r"\1", drugs))
    table["n"] = table["seen"].str.len()
    table["kinds"] = table["path"].map(lambda path: len(set(path)))
    table["switches"] = (table["path"].str.len() - 1).clip(lower=0)
    table["stopped"] = table["seen"].str.contains("[A-Z]-+$")
    first_run = table["seen"].map(lambda seen: len(seen) - len(seen.lstrip(seen[0])))
    table["had_time"] = table["n"] > int(first_run[first_run < table["n"]].median())
    table["brief"] = ~table["had_time"] & (table["n"] < table["n"].median())
    table["brief"] &= table["all"] == table["seen"]
    return table


def meanings(t, x, y):
    """Who fits each title, where X and Y stand for the treatments `x` and `y`."""
    only = t["path"].str.fullmatch(f"[{x}]")
    on_x = t["seen"].str.count(f"[{x}]")
    rate = t["switches"] / t["n"]
    usual = max(int(t["kinds"].median()), 2)
    return {
        "start on X": t["path"].str.match(f"[{x}]"),
        "mostly stay on X": only & ~t["seen"].str.contains("[A-Z]-") & t["had_time"],
        "mostly take only X": only & t["had_time"],
        "short follow-up on X": only & t["brief"],
        "on and off X": only & t["seen"].str.contains("[A-Z]-+[A-Z]"),
        "take X, then stop": only & t["stopped"],
        "mostly on X": on_x > t["n"] / 2,
        "seldom on X": on_x < t["n"] / 4,
        "move to X": t["path"].str.match(f"[^{x}].*[{x}]"),
        "from X to Y": t["path"].str.match(f"[{x}].*[{y}]"),
        "take X at some point": t["path"].str.contains(f"[{x}]"),
        "last seen on X": t["seen"].str.contains(f"[{x}]$"),
        "switch treatment": t["switches"] > 0,
        "switch repeatedly": t["switches"] > 1,
        "switch often": (t["switches"] > 1) & (rate > rate.median()),
        "switch less often": (rate < rate.median()) & t["had_time"],
        "switch back and forth": t["path"].str.len() > t["kinds"],
        "one treatment only": t["kinds"] == 1,
        "one or two treatments": t["kinds"].between(1, 2),
        "fewer treatments": t["kinds"].between(1, usual),
        "several treatments": t["kinds"] > 2,
        "many treatments": t["kinds"] > usual,
        "mostly never treated": t["kinds"] == 0,
        "stop treatment": t["stopped"],
        "mostly off treatment": t["seen"].str.count("-") > t["n"] / 2,
        "most died": t["all"] != t["seen"],
        "short follow-up": t["brief"],
        "long follow-up": t["n"] > 1.5 * t["n"].median(),
    }


def fits_title(table, title):
    drugs = r"\b[A-D](?: or [A-D])?\b"
    named = [each.replace(" or ", "") for each in re.findall(drugs, title)] or ["Z"]
    form = re.sub(drugs, "Y", re.sub(drugs, "X", title, count=1))
    form, timing = re.fullmatch(r"(.*?)(?: (early|late|midway))?", form).groups()
    holds = meanings(table, named[0], named[-1])[form[0].lower() + form[1:]]
    if timing is None:
        return holds
    if "stop" in form.lower():
        when = table["drugs"].str.len()
    else:
        when = table["seen"].str.extract(f"^([^{named[-1]}]*)")[0].str.len()
    low, median, high = when[holds].quantile([1 / 3, 1 / 2, 2 / 3], interpolation="lower")
    in_time = {"early": when <= median, "late": when > median}
    return holds & in_time.get(timing, (when > low) & (when <= high))


def random_clusters(rng):
    """Each cluster has a chain of its own, and in some cohorts the labels are then shuffled."""
    histories = []
    labels = []
    for k in range(rng.integers(2, 7)):
        chain = rng.dirichlet([0.3] * 5, size=6) + rng.choice([0, 1, 6]) * np.eye(6, 5)
        chain /= chain.sum(axis=1, keepdims=True)
        longest = rng.integers(2, 14)
        mortality = rng.choice([0, 0.1, 0.8])
        for _ in range(rng.integers(3, 25)):
            states = [5]
            for _ in range(rng.integers(1, longest + 1)):
                states.append(rng.choice(5, p=chain[states[-1]]))
            ending = "+" if rng.random() < mortality else ""
            histories.append("".join("ABCD-"[state] for state in states[1:]) + ending)
            labels.append(k + 1)
    return histories, rng.permutation(labels) if rng.random() < 0.3 else np.array(labels)


@pytest.mark.parametrize("seed", range(40))
def test_names_are_distinct_and_true_of_most_members(seed):
    histories, labels = random_clusters(np.random.default_rng(seed))
    table = plain_table(histories)
    found = mmmcore.describe_clusters(Given(timed(histories), labels))
    words = {tuple(sorted(re.findall("[a-z]+", each.name.lower()))) for each in found}
    assert len(words) == len(found)
    for each in found:
        assert not re.search(r"\d", each.name)
        if each.name.startswith("Mixed histories"):
            continue
        titles = each.name.removesuffix(" (not distinctive)").split("; ")
        holds = np.all([fits_title(table, title) for title in titles], axis=0)
        inside = labels == each.cluster
        share = holds[inside].mean()
        assert share > 0.5, each.name
        assert each.headline.startswith(f"Of these {inside.sum()} patients, {share:.0%} ")
        if "not distinctive" not in each.name:
            assert share - holds[~inside].mean() > 0.099
            assert each.headline.endswith(f"against {holds[~inside].mean():.0%} of the rest.") or (
                "under 1%" in each.headline
            )
        if re.match("Move to|From|Switch (?!less)", each.name):
            assert len(each.paths[0][0]) > 1
