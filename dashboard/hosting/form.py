"""What has been dropped and chosen on the Cohort page, kept between runs of the page."""

import secrets
from dataclasses import dataclass, field
from typing import Any, Literal

from mmmcore import Upload
from mmmcore.cohort.map_edits import Entry


def _new_epoch() -> str:
    return secrets.token_hex(4)


@dataclass
class Form:
    """The epochs are parts of widgets' keys, so a new one gives those widgets a fresh start."""

    files: dict[str, Upload] = field(default_factory=dict)
    # By option. "keep" holds a `Criterion` for each row of pickers, even an unfinished one.
    choices: dict[str, Any] = field(default_factory=dict)
    drug_edits: dict[str, Entry | None] = field(default_factory=dict)  # None removes an entry
    patient: str | None = None  # whose rows are on show
    synthetic: bool = False
    trial: tuple[Any, Any] | None = None  # the latest choices that were tried, and what they gave
    # The drug editor starts reruns by itself, and each would drop a button's press.
    stage: Literal["editing", "pressed", "loaded"] = "editing"
    epoch: str = field(default_factory=_new_epoch)
    uploader_epoch: str = field(default_factory=_new_epoch)
    drug_epoch: str = field(default_factory=_new_epoch)

    def forget(self, *options: str) -> None:
        """Leave these options to their defaults."""
        for name in options:
            self.choices.pop(name, None)

    def renew(self) -> None:
        """Have the controls show `choices` again."""
        self.epoch = _new_epoch()

    def renew_drug_editors(self) -> None:
        """Have the editors show `drug_edits` again, and forget the cells typed into them."""
        self.drug_epoch = _new_epoch()

    def forget_drug_edits(self) -> None:
        """Go back to the drug map as it was chosen."""
        self.drug_edits = {}
        self.renew_drug_editors()

    def copy(self) -> "Form":
        """The same files and choices, with fresh widgets."""
        return Form(
            files=dict(self.files),
            choices=dict(self.choices),
            drug_edits=dict(self.drug_edits),
            synthetic=self.synthetic,
        )
