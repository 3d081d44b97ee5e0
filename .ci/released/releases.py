"""The releases that today's code must stay true to, and the answers of theirs that have been corrected."""

from typing import NamedTuple

# version: commit
RELEASES = {
    "0.1.0": "965ae5ec03c93c145a06524e0771d4aa504a938b",
}


class Correction(NamedTuple):
    """Answers that a release got wrong, and that may therefore differ today.

    `answers` is a regular expression, searched for in the names that the check prints when answers differ,
    such as "EfronBootstrap, groups (fresh) / recall / default interval". Only the answers that
    answers.CORRECTABLE lists can be excused.
    """

    versions: tuple[str, ...]
    answers: str
    reason: str


# An entry reads: Correction(("0.1.0",), r"groups.* / recall / default", "Why the old answer was wrong.")
CORRECTIONS: list[Correction] = []
