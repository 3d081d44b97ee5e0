"""What a specimen is asked. Each question comes as a name, and a function that gives the answer."""

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np
import specimens
from matplotlib.figure import Figure
from scipy import sparse

import skboot

# A correction can excuse these. Every other answer is fixed for good.
CORRECTABLE = ("default interval", "default p-value", "adjusted p-value")


def questions(name: str, thing):
    if isinstance(thing, skboot.Resampler):
        return _of_resampler(name, thing)
    if isinstance(thing, skboot.BootstrapDistribution):
        return _of_distribution(thing)
    if isinstance(thing, skboot.Comparison):
        return _of_comparison(thing)
    if isinstance(thing, skboot.StreamingBootstrap):
        return _of_stream(name.removeprefix("stream: "), thing)
    if isinstance(thing, skboot.BootstrapRegressor | skboot.BootstrapClassifier):
        return _of_ensemble(name, thing)
    if isinstance(thing, skboot.BootstrapSplit):
        return [("splits", lambda: list(thing.split(specimens.X)))]
    if name == "findings":
        return [("codes", lambda: [finding.code for finding in thing])]
    if name.startswith("samples"):
        return [("resamples", lambda: _rows(thing))]
    return _of_record(thing)


def _under(title: str, asked):
    return ((f"{title} / {name}", answer) for name, answer in asked)


def _rows(resamples: Sequence) -> list:
    each = [own if isinstance(own, tuple) else (own,) for own in resamples]
    return [[part.toarray() if sparse.issparse(part) else np.asarray(part) for part in own] for own in each]


def _ends(result, method: str = "auto") -> list:
    interval = result.confidence_interval(0.9, method=method)
    return [interval.low, interval.high, interval.method]


def _of_distribution(result):
    for name in ("names", "estimate", "replicates", "standard_error", "bias", "n_undefined", "error_bound"):
        yield name, partial(getattr, result, name)
    for method in ("percentile", "bca"):
        yield f"{method} interval", partial(_ends, result, method)
    yield "default interval", partial(_ends, result)
    yield "default p-value", lambda: result.pvalue(result.estimate + result.standard_error)


def _of_resampler(name: str, resampler):
    yield "resamples", lambda: _rows(resampler.sample(3))
    if hasattr(resampler, "sample_weights"):
        yield "weights", lambda: resampler.sample_weights(3)
    if " on values" in name:
        yield "prediction", lambda: list(resampler.prediction_interval(confidence_level=0.8))
    for statistic in specimens.statistics_for(name):
        yield from _under(specimens.title(statistic), _of_distribution(resampler.distribution(statistic)))


def _of_comparison(comparison):
    yield "probability_best", lambda: comparison.probability_best
    yield "adjusted p-value", lambda: comparison.to_frame()["adjusted_pvalue"].to_numpy()
    yield from _under("scores", _of_distribution(comparison.scores))
    yield from _under("difference", _of_distribution(comparison.difference(*comparison.scores.names[:2])))


def _of_stream(kind: str, stream):
    _, chunk, design = specimens.STREAMS[kind]
    continued = copy.deepcopy(stream).partial_fit(*chunk, **design)
    merged = copy.deepcopy(stream).merge(specimens.stream(kind, seed=0 if "groups" in design else 1))
    for state, own in {"as it was": stream, "continued": continued, "merged": merged}.items():
        yield f"{state} / rows", partial(getattr, own, "n_samples_seen_")
        yield from _under(state, _of_distribution(own.distribution()))


def _of_ensemble(name: str, model):
    X = specimens.FRAME if "frame" in name else specimens.X
    y = specimens.TARGET if "regressor" in name else specimens.CLASSES
    yield from _predictions(model, X[:5])
    if "online" in name:
        yield from _under("continued", _predictions(copy.deepcopy(model).partial_fit(X, y), X[:5]))
    elif "frame" not in name:
        yield from _under("coef_", _of_distribution(model.distribution("coef_")))


def _predictions(model, X):
    yield "predict", lambda: model.predict(X)
    if isinstance(model, skboot.BootstrapClassifier):
        yield "predict_proba", lambda: model.predict_proba(X)
        yield "predict_proba_interval", lambda: list(model.predict_proba_interval(X, 0.8))
    else:
        yield "predict_interval", lambda: list(model.predict_interval(X, 0.8))


def _of_record(result):
    """A result that holds its answers as attributes."""
    for name in dir(result):
        value = None if name.startswith("_") else getattr(result, name)
        if isinstance(value, skboot.BootstrapDistribution):
            yield from _under(name, _of_distribution(value))
        elif value is not None and not callable(value):
            yield name, partial(getattr, result, name)


def show(thing, plotted: bool) -> None:
    """Print, tabulate and plot it, as far as its kind can be."""
    repr(thing)
    if isinstance(thing, skboot.Resampler | skboot.StreamingBootstrap):
        return
    for method in ("_repr_html_", "to_frame", "diagnose"):
        if hasattr(thing, method):
            getattr(thing, method)()
    if plotted and hasattr(thing, "plot"):
        thing.plot(Figure().subplots())
