import numpy as np
import pandas as pd
import polars as pl
import pytest

from skboot import EfronBootstrap, compare_scores
from skboot._results import pairs
from tests.montecarlo import assert_deviation, assert_same_law, assert_share_within, quiet


def marks(rng, skills, n, topics=None):
    """Items differ in difficulty, and each model has its good and bad topics."""
    noise = rng.normal(size=(len(skills), n))
    if topics is not None:
        noise += 0.4 * rng.normal(size=(len(skills), topics.max() + 1))[:, topics]
    return dict(enumerate(np.array(skills)[:, None] + rng.normal(size=n) + noise))


@pytest.mark.parametrize("container", [dict, pd.DataFrame, pl.DataFrame])
def test_a_named_column_is_the_design_and_the_rest_are_models(container):
    rng, topic = np.random.default_rng(0), np.arange(300) // 10
    a, b = marks(rng, [0, 0], 300, topic).values()
    result = compare_scores(container({"a": a, "topic": topic, "b": b}), groups="topic", random_state=0)
    assert result.scores.names == ("a", "b")
    by_topic = (a - b).reshape(30, 10).mean(axis=1)
    assert result.difference("a", "b").estimate == pytest.approx(by_topic.mean())
    assert_deviation(result.difference("a", "b").replicates, by_topic.std() / np.sqrt(30))


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ({"a": [1, 0]}, "at least 2 models"),
        ([[1, 0], [0, 1]], "dict by name"),
        ({"a": [1, 0], "b": [1, 0, 1]}, "same length"),
        ({"a": [1, 0, 1], "b": [1, 0, np.nan]}, "nan_policy"),
        ({"a": [1, 0], "b": [0, 1], "question": ["why", "how"]}, "name it as groups"),
        ({"a": [[1, 0], [0, 0]], "b": [[1, 1], [0, 1]]}, "repeated tries"),
    ],
)
def test_bad_scores(scores, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_scores(scores)


def test_many_whole_scores_have_the_law_of_each_alone():
    scores = {name: np.round(own) for name, own in marks(np.random.default_rng(0), [0] * 10, 1500).items()}
    result = compare_scores(scores, random_state=0)
    alone = EfronBootstrap(random_state=1).fit(scores[0] - scores[9]).distribution("mean")
    assert_same_law(result.difference(0, 9).replicates, alone.replicates)
    assert np.array_equal(
        compare_scores(scores, random_state=0, n_jobs=2).scores.replicates, result.scores.replicates
    )


def test_large_clusters_are_studentized_as_their_means_are():
    rng = np.random.default_rng(0)
    topic = np.repeat(np.arange(15), rng.integers(50, 200, 15))
    table = pd.DataFrame(marks(rng, [0, 0], len(topic), topic))
    weight = rng.uniform(1, 2, len(topic))
    totals = np.bincount(topic, weight)
    means = table.mul(weight, axis=0).groupby(topic).sum().div(totals, axis=0)
    of_rows = compare_scores(table, groups=topic, sample_weight=weight, random_state=0)
    of_means = compare_scores(means, sample_weight=totals, random_state=1)
    assert_same_law(*(own.difference(0, 1)._limits("studentized")[0].draws for own in (of_rows, of_means)))


def test_a_long_comparison_is_a_leaderboard():
    skills = np.r_[np.linspace(0, 0.5, 58), 2, 2]
    scores = {f"m{j}": own for j, own in marks(np.random.default_rng(0), skills, 400).items()}
    result = compare_scores(scores, n_resamples=499, random_state=0)
    best, lines = result.best_set(), repr(result).splitlines()
    assert sorted(best) == ["m58", "m59"]
    assert lines[1].startswith(best[0])
    assert lines[1].split()[-3:] == ["1", "to", "2"]
    assert f"May be the best: {', '.join(best)}." in lines
    assert len(lines) < 70
    assert len(result.scores._pairs.known) < 100  # of 1,770
    assert result.to_markdown().splitlines()[2].endswith("| 1 to 2 |")
    for kind, first in [("scores", best[0]), ("ranks", best[0]), ("differences", " - ".join(best))]:
        assert result.plot(kind=kind).ax_.get_yticklabels()[0].get_text() == first
    losses = compare_scores(
        {name: -own for name, own in scores.items()}, greater_is_better=False, random_state=0
    )
    assert losses.best_set() == best


@pytest.mark.parametrize("simultaneous", [False, True])
def test_screening_the_pairs_hardly_changes_the_ranks(simultaneous, monkeypatch):
    scores = {j: own > 0 for j, own in marks(np.random.default_rng(0), np.linspace(0, 2.5, 12), 150).items()}
    screened = compare_scores(scores, random_state=0).ranks(simultaneous=simultaneous)
    monkeypatch.setattr(pairs, "_FEW_PAIRS", 100)
    closely = compare_scores(scores, random_state=0).ranks(simultaneous=simultaneous)
    assert np.abs(np.subtract(list(screened), list(closely))).mean() < 0.5


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("spread", [0, 0.02, 1])
@pytest.mark.parametrize("grouped", [False, True])
def test_the_ranks_of_twenty_models_hold_at_once(spread, grouped):
    rng, skills, hits = np.random.default_rng(0), np.linspace(spread, 0, 20), []
    topics = np.repeat(np.arange(30), rng.integers(2, 20, 30)) if grouped else None
    for _ in range(300):
        scores = marks(rng, skills, len(topics) if grouped else 300, topics)
        right = {name: own > -0.5 for name, own in scores.items()}
        low, high = compare_scores(right, groups=topics, n_resamples=499, random_state=rng).ranks(
            simultaneous=True
        )
        # Tied models must hold every rank of their tie.
        best, worst = (np.arange(1, 21),) * 2 if spread else (1, 20)
        hits.append(np.all((low <= best) & (worst <= high)))
    assert_share_within(hits, 0.93, 1)
