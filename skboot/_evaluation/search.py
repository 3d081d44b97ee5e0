"""The score of a search's winner, corrected for having been chosen (Tsamardinos et al. 2018)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GridSearchCV, ParameterGrid, ParameterSampler, RandomizedSearchCV

from .._data import containers
from .._data.alerts import warn
from .._data.arrays import Array
from .._data.batch import UNDEFINED, Batch, Log
from .._engine import passes
from .._engine.bootstrap import report
from .._engine.plan import Plan
from .._intervals.evidence import Component, Probe
from .._models.folds import Splits, splits_of
from .._models.refits import fit_rows
from .._models.responses import Recorded, Responses
from .._models.scorers import Scorer, criterion, read_scorer, read_scorers, single
from .._models.structure import check_refittable
from .._resamplers.arguments import Resampling, documented
from .._results.distribution import BootstrapDistribution
from .._statistics.kernel import Kernel
from .._statistics.statistic import Bound


@documented
def bootstrap_search(
    search: Any,
    X: Any,
    y: Any,
    *,
    scoring: Any = None,
    groups: Any = None,
    strata: Any = None,
    sample_weight: Any = None,
    resampler: Any = None,
    n_resamples: int | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> BootstrapDistribution:
    """An honest score for the winner of a search, whose own `best_score_` is flattered by the choosing.

    Every candidate is cross-validated once. Then in each resample the best on the drawn rows is scored on
    the rest. The estimate is the mean of those scores, and the interval their percentiles.

    Parameters
    ----------
    search : GridSearchCV or RandomizedSearchCV
        Fitted or not, and left as it is. Its candidates, folds and criterion are used.
    X, y : array-like, data frame or sparse matrix
        The data that the search is, or was, fitted to.
    scoring : str, scorer, list or dict, default=None
        What to report, as names or `make_scorer` objects. By default, the search's criterion.
    {rows}
    {resampling}

    Returns
    -------
    BootstrapDistribution
        Of the tuned model's score.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skboot import bootstrap_search
    >>> search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 5, 15]})
    >>> 0.9 < bootstrap_search(search, *load_iris(return_X_y=True), random_state=0).estimate < 1
    True
    """
    if not isinstance(search, GridSearchCV | RandomizedSearchCV):
        raise TypeError(
            f"search must be a GridSearchCV or RandomizedSearchCV; got {type(search).__name__}. For one "
            "model, use bootstrap_validate."
        )
    if callable(search.refit):
        raise ValueError(
            "A callable refit cannot be replayed on resamples. Use bootstrap_validate on the search."
        )
    check_refittable(search.estimator)
    choosing = read_scorer(criterion(search), search.estimator)
    reported, alone = (
        ({choosing.name: choosing}, True) if scoring is None else read_scorers(scoring, search.estimator)
    )
    scorers = [choosing, *reported.values()]
    if any(scorer.reads_X for scorer in scorers):
        raise ValueError(
            "bootstrap_search keeps only predictions, so scoring, here and in the search, must be a name "
            "or a make_scorer object."
        )
    resampling = Resampling(
        resampler,
        n_resamples,
        random_state,
        search.n_jobs if n_jobs is None and resampler is None else n_jobs,
    )
    plan = resampling.bag_plan(
        "bootstrap_search", {"X": X, "y": y}, groups=groups, strata=strata, sample_weight=sample_weight
    )
    splits, log = splits_of(search, plan.data), Log()
    tested = np.concatenate([test for _, test in splits])
    stacked = replace(plan.data, parts=(plan.data.parts[1],) * 2).take(tested)
    kernels = [
        [
            single(scorer.bind(Responses(model, np.arange(len(tested))), stacked)).kernels[0]
            for scorer in scorers
        ]
        for model in _out_of_fold(search, scorers, plan, splits, log)
    ]
    first = kernels[0][-1]
    winner = _Winner(
        candidates=kernels,
        tested=tested,
        greater_is_better=choosing.greater_is_better,
        names=list(reported),
        undefined=f"{first.undefined} among the rows left out",
        remedy=first.remedy,
    )
    work = partial(passes.on_resamples, [winner], plan)
    replicates = passes.collect(
        plan, work, log, grain=plan.batch_length if winner.compiled else 1, compiled=winner.compiled
    )
    report(Bound([winner], list(reported), alone), np.zeros(len(reported)), replicates, log)
    return BootstrapDistribution(_components(list(reported), replicates, kernels[0][1:], plan), alone)


def _components(
    names: Sequence[Hashable], replicates: Array, kernels: Sequence[Kernel], plan: Plan
) -> list[Component]:
    probe = Probe(f"{plan.title}; each scores its winner on the rows left out")
    components = [
        Component(name, 0.0, values, kernel.traits, probe)
        for name, values, kernel in zip(names, replicates.T, kernels, strict=True)
    ]
    return [replace(component, estimate=component.mean) for component in components]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Winner(Kernel):
    candidates: Sequence[Sequence[Kernel]]  # for each: its criterion, then the scores to report
    tested: Array  # the row of the data behind each out-of-fold prediction
    greater_is_better: bool

    @property
    def compiled(self) -> bool:  # type: ignore[override]
        return all(kernel.compiled for kernel in self.candidates[0])

    def evaluate(self, batch: Batch, log: Log) -> Array:
        weights, n = batch.weights.take(self.tested, axis=1), len(self.tested)
        merit = passes.evaluate([own[0] for own in self.candidates], Batch(n, weights=weights), log)
        best = np.where(np.isnan(merit), -np.inf, merit if self.greater_is_better else -merit).argmax(axis=1)
        best[np.isnan(merit).all(axis=1) | weights.all(axis=1)] = -1
        values = np.full((len(best), self.size), np.nan)
        for place in np.unique(best[best >= 0]):
            left_out = Batch(n, weights=(weights[best == place] == 0).astype(np.int64))
            values[best == place] = passes.evaluate(self.candidates[place][1:], left_out, log)
        return values


def _candidates(search: Any, plan: Plan) -> list[dict[str, Any]]:
    if hasattr(search, "cv_results_"):
        return list(search.cv_results_["params"])
    if isinstance(search, GridSearchCV):
        return list(ParameterGrid(search.param_grid))
    seed = clone(search).random_state
    seed = int(plan.seeds.child("candidates").generator().integers(2**31)) if seed is None else seed
    return list(ParameterSampler(search.param_distributions, search.n_iter, random_state=seed))


def _out_of_fold(search: Any, scorers: list[Scorer], plan: Plan, splits: Splits, log: Log) -> list[Recorded]:
    """For each candidate that can be fitted, its predictions for one test fold after another."""
    models = [
        clone(search.estimator).set_params(**clone(own, safe=False)) for own in _candidates(search, plan)
    ]
    y = plan.data.parts[1]
    classes = (
        np.unique(containers.to_numpy(y)) if is_classifier(models[0]) and containers.width(y) == 1 else None
    )
    found = [
        own
        for task in plan.execution.run(
            partial(_record_some, models, scorers, plan, splits, classes), len(models)
        )
        for own in task
    ]
    for _, later in found:
        log.absorb(later)
    fitted = [model for model, _ in found if model is not UNDEFINED]
    if not fitted:
        raise ValueError(f"No candidate could be fitted and scored on every fold. First cause: {log.cause}")
    if len(fitted) < len(models):
        warn(
            f"{len(models) - len(fitted)} of {len(models)} candidates failed on some fold, and are left "
            f"out. First cause: {log.cause}"
        )
    log.cause = None
    return fitted


def _record_some(
    models: list[Any], scorers: list[Scorer], plan: Plan, splits: Splits, classes: Array | None, span: slice
) -> list[tuple[Any, Log]]:
    logs = [Log() for _ in models[span]]
    return [
        (log.attempt(_record, model, scorers, plan, splits, classes), log)
        for model, log in zip(models[span], logs, strict=True)
    ]


def _record(
    estimator: Any, scorers: list[Scorer], plan: Plan, splits: Splits, classes: Array | None
) -> Recorded:
    saved = []
    for number, (train, test) in enumerate(splits):
        model = fit_rows(estimator, plan.data, train, plan.seeds.child("fit").generator(number))
        fold = plan.data.take(test)
        responses = Responses(model, fold.parts[0], classes)
        for scorer in scorers:  # each asks for the responses that it needs
            if scorer.metric is not None:
                scorer.prediction(responses)
            else:
                Log().attempt(scorer.bind, responses, fold)
        saved.append(responses.saved)
    return Recorded(
        {method: np.concatenate([own[method] for own in saved]) for method in saved[0]}, classes, estimator
    )
