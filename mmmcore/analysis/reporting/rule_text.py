"""How `analyse` chose its result, in sentences for the methods paragraph."""

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.recommendation import recommendation
from mmmcore.evidence.findings import STABLE
from mmmcore.wording import in_words


def rule_sentences(analysis: Analysis) -> list[str]:
    """None unless `analyse` was run."""
    if analysis.request is None:
        return []
    found = recommendation(analysis)
    if not found.complete:
        return ["Pathmix's automatic comparison of models (analyse) was begun but not finished."]
    sentences = [
        "Pathmix's automatic procedure (analyse) compared mixtures of Markov chains, mixtures of "
        "semi-Markov histories and optimal-matching typologies, with "
        f"{in_words(analysis.request.counts)} clusters.",
        "By a rule fixed beforehand, a mixture was chosen if its clusters predicted held-out "
        "patients better than one semi-Markov population by over two standard errors, and each "
        f"had a bootstrap Jaccard index of at least {STABLE}; of two such mixtures, the chain "
        "unless the other led by over one standard error; failing that, the typology with the "
        "best silhouette among those as stable, as a description; failing that, one population.",
    ]
    if found.key != analysis.fit.key:
        sentences.append(
            f"That rule chose another result ({found.key}) than the one reported here, "
            "which the analyst selected."
        )
    return sentences
