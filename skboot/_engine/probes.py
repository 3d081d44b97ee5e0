"""Answer an interval method's further questions about one statistic, each when it is first asked."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._data.arrays import Array, join_codes, spans
from .._data.batch import Batch, Log
from .._data.dataset import Dataset, SampleSize
from .._data.units import Units
from .._intervals.evidence import CellCounts, Component, Influence, Linear, Pivots, Probe, Terms
from .._statistics.combined import Subgroup
from .._statistics.function import FunctionKernel
from .._statistics.imagined import quietly
from .._statistics.kernel import Kernel
from .._statistics.moments import MomentKernel
from .._statistics.prior import RowScales
from .._statistics.quantiles import Quantile
from . import dirichlet, linear, nested, passes, reassignment, traps
from .condense import condensed
from .jackknife import Jackknife, jackknife
from .plan import Plan
from .schemes import Generator, RowScheme, ValueScheme, rescaled
from .undefined import report_components

_INNER_FOR_ERROR = 50
_INNER_FOR_LEVEL, _OUTER_FOR_LEVEL = 250, 999


# The cached answers that depend on how many resamples there are.
_OF_RESAMPLES = (
    "_pivots",
    "_calibration",
    "_offsets",
    "_linear",
    "_imagined",
    "_dirichlet",
    "_terms",
    "_order_statistic",
    "_improved_bias",
)


class DataProbe(Probe):
    """For any scheme. `replicates` are the kernel's, of shape (resamples, components)."""

    condensed = False  # whether the replicates were

    def __init__(self, kernel: Kernel, plan: Plan, estimate: Array, replicates: Array):
        self.kernel, self.plan, self.estimate, self.replicates = kernel, plan, estimate, replicates
        self.title, self.scheme, self.refused = plan.title, plan.scheme.kind, plan.scheme.refused

    @cached_property
    def _sample(self) -> tuple[Kernel, Dataset]:
        """The statistic and the rows that it depends on."""
        return self.kernel, self.plan.scheme.observed()

    @cached_property
    def _arranged(self) -> tuple[Kernel, Units]:
        kernel, data = self._sample
        units, kernels = passes.arranged([kernel], data, sort=not self.condensed)
        return kernels[0], units

    @cached_property
    def n_units(self) -> int:  # type: ignore[override]
        data = self._sample[1]
        return (
            int(data.observed().weights.sum())
            if data.groups is None
            else int(np.count_nonzero(np.bincount(data.groups)))
        )

    @property
    def clustered(self) -> bool:  # type: ignore[override]
        return self._sample[1].groups is not None

    @property
    def dof(self) -> float:  # type: ignore[override]
        return self.n_units - 1 if self.clustered else np.inf

    @property
    def sizes(self) -> tuple[SampleSize, ...]:  # type: ignore[override]
        return (self.plan.data.size,)

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self.kernel.notes, condensed.NOTE) if self.condensed else self.kernel.notes

    def is_total(self) -> bool:
        return traps.grows(self.kernel)

    def longer(self, plan: Plan, replicates: Array) -> Self:
        """The same on a longer plan. What was worked out from the data alone is kept."""
        probe = copy.copy(self)
        for name in _OF_RESAMPLES:
            probe.__dict__.pop(name, None)
        probe.plan, probe.replicates = plan, replicates
        return probe

    def extended(self, components: Sequence[Component], count: int) -> list[Component]:
        probes = [
            own for own in dict.fromkeys(part.probe for part in components) if isinstance(own, DataProbe)
        ]
        done, log, kernels = len(self.replicates), Log(), [probe.kernel for probe in probes]
        plan = self.plan.resized(done + count, self.plan.size)
        estimate = np.concatenate([probe.estimate for probe in probes])
        added = rescaled(passes.replicate(kernels, plan, log, done), estimate, plan.scheme.factor)
        pieces = np.split(added, np.cumsum([kernel.size for kernel in kernels]), axis=1)
        longer: dict[Probe, DataProbe] = {
            probe: probe.longer(plan, np.vstack([probe.replicates, piece]))
            for probe, piece in zip(probes, pieces, strict=False)
        }
        found = [
            replace(own, probe=longer[own.probe], replicates=longer[own.probe].replicates[:, own.index])
            for own in components
        ]
        report_components(found, log, self.kernel.undefined, self.kernel.remedy)
        return found

    @cached_property
    def _costly_jackknife(self) -> Jackknife:
        return jackknife(*self._arranged, self.plan)

    def _jackknife(self) -> Jackknife:
        # Batch code may have a value for each of millions of rows, which is cheaper to redo than to keep.
        if self.kernel.compiled:
            return jackknife(*self._arranged, self.plan, condensed=self.condensed)
        return self._costly_jackknife

    @cached_property
    def _influence(self) -> list[Influence]:
        values = self._jackknife()
        return [values.summary(i, self._sample[1]) for i in range(self.kernel.size)]

    def influence(self, i: int) -> Influence | None:
        return None if "bca" in self.refused else self._influence[i]

    @cached_property
    def _user_errors(self) -> FunctionKernel | None:
        return self.kernel.errors() if isinstance(self.kernel, FunctionKernel) else None

    @property
    def knows_error(self) -> bool:  # type: ignore[override]
        return self._user_errors is not None or self._sample[0].differentiable

    @cached_property
    def _pivots(self) -> tuple[Array, Array, Array]:
        plan, kernel = self.plan, self.kernel
        with np.errstate(all="ignore"):
            if self._user_errors is not None:
                error = self._user_errors.observed(plan.scheme.observed().observed(), Log())
                return self._own_replicates(), passes.replicate([self._user_errors], plan, Log()), error
            if self.knows_error:
                return self._pivots_by_formula()
            errors = nested.nested(kernel, plan, plan.n_resamples, _INNER_FOR_ERROR, nested.spread)
            return self._own_replicates(), errors, nested.spread(self.replicates)

    def _own_replicates(self) -> Array:
        """On the plan's own resamples, which a shortcut may have passed by."""
        if not self.kernel.compiled:
            return self.replicates
        work = partial(passes.on_resamples, [self.kernel], self.plan)
        return passes.collect(self.plan, work, Log(), grain=self.plan.batch_length, compiled=True)

    def _pivots_by_formula(self) -> tuple[Array, Array, Array]:
        kernel, plan = self.kernel, self.plan
        assert isinstance(kernel, MomentKernel) and isinstance(plan.scheme, ValueScheme)
        errors = passes.collect(
            plan, partial(_errors_of_values, kernel, plan), Log(), grain=plan.batch_length, compiled=True
        )
        return (
            self.replicates,
            errors,
            kernel.errors_from_values([column[None] for column in kernel.columns])[0],
        )

    def pivots(self, i: int) -> Pivots:
        replicates, errors, error = self._pivots
        return Pivots(replicates[:, i], errors[:, i], float(error[i]))

    @cached_property
    def _calibration(self) -> Array:
        outer = min(self.plan.n_resamples, _OUTER_FOR_LEVEL)
        summary = partial(nested.share_below, self.estimate - self._offsets)
        return nested.nested(self.kernel, self.plan, outer, _INNER_FOR_LEVEL, summary)

    def calibration(self, i: int) -> Array:
        return self._calibration[:, i]

    @cached_property
    def _offsets(self) -> Array:
        offsets = np.zeros(self.kernel.size)
        population = self.plan.scheme.population(self.plan.seeds.child("population").generator())
        if population is None:
            return offsets
        with np.errstate(all="ignore"):
            if isinstance(self.kernel, FunctionKernel):
                truth = self.kernel.call_each([self.kernel.arguments(population.parts)], Log())
            else:
                truth = self.kernel.from_values([population.numbers()[j][None] for j in self.kernel.sources])  # type: ignore[assignment]
            # A statistic that changes with the sample's size, such as a sum, has no such value.
            share = nested.share_below(truth[0], self.replicates)
            found = self.estimate - truth[0]
        return np.where((share > 0.02) & (share < 0.98) & np.isfinite(found), found, offsets)

    def offset(self, i: int) -> float:
        return float(self._offsets[i])


def _errors_of_values(kernel: MomentKernel, plan: Plan, span: slice, log: Log) -> Array:
    return np.concatenate(
        [kernel.errors_from_values(passes.source_columns(kernel, drawn)) for drawn in plan.draws(span)]
    )


class RowProbe(DataProbe):
    """For schemes that weight the rows."""

    @property
    def _scheme(self) -> RowScheme:
        assert isinstance(self.plan.scheme, RowScheme)
        return self.plan.scheme

    @property
    def own_rows(self) -> Array | None:
        """The rows of a subgroup, if they can be studied alone. A total varies with their number."""
        return self.kernel.rows if isinstance(self.kernel, Subgroup) and not self.kernel.is_total else None

    def _on_own_rows(self, rows: Array) -> Kernel:
        assert isinstance(self.kernel, Subgroup)
        return self.kernel.inner

    @property
    def serial(self) -> bool:  # type: ignore[override]
        return self._scheme.serial

    @cached_property
    def _sample(self) -> tuple[Kernel, Dataset]:
        data = self._scheme.independent()
        if self.own_rows is None:
            return self.kernel, data
        # The strata's shares of a subgroup vary from sample to sample, so they are not held fixed.
        design = replace(data, parts=(np.zeros(data.n_rows, bool),), strata=None, params=(), index=None)
        return self._on_own_rows(self.own_rows), design.take(self.own_rows)

    @property
    def dof(self) -> float:  # type: ignore[override]
        return max(self.n_units - 1, 1) if self._sample[1].strata is None else self._arranged[1].dof

    @cached_property
    def narrowness(self) -> float:  # type: ignore[override]
        if self.plan.data.strata is None or not self.plan.units.finely_stratified:
            return 1.0
        sizes = self.plan.units.sizes
        varying = sizes[sizes > 1]
        return float(varying.sum() / (varying - 1).sum()) if len(varying) else 1.0

    @property
    def subgroup_rows(self) -> int | None:  # type: ignore[override]
        if not isinstance(self.kernel, Subgroup):
            return None
        return int(self.plan.data.observed().weights[0, self.kernel.rows].sum())

    @property
    def own_draws_unbiased(self) -> bool:  # type: ignore[override]
        return self._sample[1].strata is not None and self._arranged[1].finely_stratified

    def influence(self, i: int) -> Influence | None:
        found = super().influence(i)
        if found is None or self.narrowness == 1:
            return found
        # The jackknife shows the strata's effect, unless it is flat or, as a subgroup's, leaves them out.
        if found.squares > 0 and self._sample[1].strata is not None:
            return found
        return found.with_design(min(self.dof, self.plan.units.dof), self.narrowness)

    def reach(self, i: int) -> tuple[float, float]:
        return self._arranged[0].reach()

    def _unit_weights(self) -> Iterator[Array]:
        """Of the units that the jackknife deletes, in each of the plan's resamples."""
        units, data = self._arranged[1], self._sample[1]
        leaders = units.leaders
        per_copy = 1 if units.starts is None or data.counts is None else data.counts[leaders]
        leaders = leaders if self.own_rows is None else self.own_rows[leaders]
        for batch in self.plan.row_batches(slice(0, len(self.replicates))):
            yield batch.weights.take(leaders, axis=1) / per_copy

    @cached_property
    def _linear(self) -> list[Linear]:
        found, units = self._jackknife(), self._arranged[1]
        if found.dealt is None:
            return linear.from_jackknife(self._scheme, units, found.values, self._unit_weights)
        return linear.from_replicates(self._scheme, units, self.replicates, self._unit_weights)

    def linear(self, i: int) -> Linear | None:
        # Batch code takes shortcuts, so its replicates are not those of the plan's resamples.
        return None if self.kernel.compiled or self.serial else self._linear[i]

    def has_few_kinds(self, i: int) -> bool:
        found = self._jackknife()
        values = np.sort(found.values[:, i])
        n_kinds = 1 + np.count_nonzero(np.diff(values) > 1e-9 * np.ptp(values))
        return bool(found.dealt is None and n_kinds <= min(8, self.n_units / 3))

    def cell_counts(self) -> CellCounts | None:
        kernel, data = self._sample
        cells = kernel.cells()
        if cells is None:
            return None
        codes, counts = cells.codes, data.counts
        if data.groups is not None:  # a cell's size is the number of clusters that hold it
            codes, counts = codes[np.unique(join_codes(data.groups, codes), return_index=True)[1]], None
        sizes = np.bincount(codes, counts)
        sizes = sizes[sizes > 0]
        return CellCounts(int(sizes.min()) if len(sizes) >= cells.n_possible else 0, *cells[1:])

    @cached_property
    def _imagined(self) -> Array | None:
        return quietly(self._posterior) if self._arranged[0].imagines_rows else None

    def imagined(self, i: int) -> Array | None:
        return None if self._imagined is None else self._imagined[:, i]

    def side(self, i: int) -> reassignment.Side:
        found = self._jackknife()
        return reassignment.Side(self.estimate[i], found.values[:, i], found.sets.observed(), self.n_units)

    def generator(self, stream: str) -> Generator:
        return self.plan.seeds.child(stream).generator()

    def reassigned(self, i: int) -> Array | None:
        if not self.kernel.traits.is_difference:
            return None
        return reassignment.paired(self.side(i), self.generator("reassigned"), self.plan.n_resamples)

    def _fresh(self, stream: str, draw: passes.Draw) -> Array:
        kernel, units = self._arranged
        step = passes.step_for(units, [kernel])
        return passes.fresh_draws(self.plan, stream, draw, step, Log(), compiled=kernel.compiled)

    def _condense(self, kernels: Sequence[Kernel], weights: condensed.Weights) -> condensed.Condensed | None:
        return condensed.condense(kernels, self._arranged[1], weights) if self.condensed else None

    def _pivots_by_formula(self) -> tuple[Array, Array, Array]:
        kernel, units = self._arranged
        scheme = self._scheme
        if found := self._condense([kernel], condensed.Weights(scheme.weight_cumulants, scheme.fixed_size)):
            step = max(found.step // found.form.n_sums, 1)
            both = passes.fresh_draws(self.plan, "pivots", partial(found.with_errors, scheme), step, Log())
            return both[:, :1], both[:, 1:], found.observed_error(scheme)
        if units.starts is not None and self.plan.data.groups is None:  # blocks are drawn from the rows
            kernel, units = self._sample[0], Units(np.array([0, self._sample[1].n_rows]))
        step = passes.step_for(self._arranged[1], [kernel])
        if merged := passes.by_cluster(kernel, units):
            kernel, units = merged
            step = passes.step_for(units, [kernel])
        draw = partial(_with_errors, kernel, self._scheme, units)
        both = passes.fresh_draws(self.plan, "pivots", draw, step, Log(), compiled=kernel.compiled)
        observed = Batch(units.n, weights=units.observed()[None])
        return both[:, :1], both[:, 1:], _errors(kernel, self._scheme, units, observed)

    def weigher(self) -> dirichlet.Weigher:
        kernel, units = self._arranged
        # The unit weights of a total must sum to the sample's size, unless that is itself random.
        may_grow = kernel.is_total or kernel.traits.family == "function"
        return dirichlet.Weigher(
            units, self._scales(), may_grow and self._scheme.fixed_size and self.own_rows is None
        )

    def _posterior_of(self, kernels: Sequence[Kernel]) -> Array:
        weigher = self.weigher()
        is_fixed = weigher.fixed_total or weigher.units.stratified
        if found := self._condense(kernels, condensed.Weights(dirichlet.CUMULANTS, is_fixed)):
            return passes.fresh_draws(
                self.plan, "dirichlet", partial(found.posterior, weigher), found.step, Log()
            )
        return self._fresh("dirichlet", partial(dirichlet.posterior, kernels, weigher))

    def _posterior(self) -> Array:
        return self._posterior_of([self._arranged[0]])

    @cached_property
    def _dirichlet(self) -> Array:
        if self.kernel.traits.family == "function" and self._imagined is not None:
            return self._imagined
        if not self.kernel.takes_fractions:
            self.refuse(
                "dirichlet",
                "it needs a named statistic, or a function that takes sample_weight or imagined rows",
            )
        return self._posterior()

    def _scales(self) -> RowScales:
        return dirichlet.row_scales(self._arranged[1], self._sample[1])

    def dirichlet(self, i: int) -> Array:
        return self._dirichlet[:, i]

    @cached_property
    def _terms(self) -> Terms:
        kernel, units = self._arranged
        signs, kernels = zip(*kernel.absolute_terms(), strict=True)
        return Terms(
            np.repeat(signs, [own.size for own in kernels]),
            passes.evaluate(kernels, units.weighted(units.observed()[None]), Log())[0],
            self._fresh("dirichlet", partial(dirichlet.posteriors, kernels, self.weigher())),
        )

    def absolute_terms(self) -> Terms | None:
        return None if "dirichlet" in self.refused else self._terms

    @cached_property
    def _order_statistic(self) -> Array:
        kernel, data = self._sample
        if not isinstance(kernel, Quantile):
            self.refuse("order_statistic", "it is for the median and other quantiles")
        if set(data.design) <= {"counts"}:
            draw = partial(dirichlet.plain_quantiles, kernel, data.counts)
            return passes.fresh_draws(self.plan, "order_statistic", draw, 2**14, Log())
        kernel, units = self._arranged
        assert isinstance(kernel, Quantile)
        return self._fresh("order_statistic", dirichlet.WeightedQuantiles(kernel, units, self._scales()))

    def order_statistic(self, i: int) -> Array:
        return self._order_statistic[:, i]

    def beyond_data(self, i: int) -> float:
        kernel = self._sample[0]
        if not isinstance(kernel, Quantile):
            return 0.0
        return float(max(kernel.levels[i], 1 - kernel.levels[i]) ** self.n_units)

    @cached_property
    def _improved_bias(self) -> Array:
        """The mean of replicates less the statistic at the mean of their weights."""
        plan, kernel = self.plan, self.kernel
        everything = (drawn for span in spans(plan.n_resamples, 256) for drawn in plan.draws(span))
        weights = np.zeros(plan.units.n)
        for drawn in everything:
            weights += drawn.weights.sum(axis=0) / plan.n_resamples
        replicates = self._own_replicates()
        with np.errstate(all="ignore"):
            mean = np.nansum(replicates, axis=0) / (~np.isnan(replicates)).sum(axis=0)
            batch = plan.in_data(Batch(plan.units.n, weights=weights[None]))
            if kernel.takes_fractions:
                return mean - kernel.evaluate(batch, Log())[0]
        # The mean weights are so near the data's that the jackknife's linear approximation will do.
        values = jackknife(
            kernel if plan.units.rows is None else kernel.take(plan.units.rows), plan.units, plan
        )
        shift = (values.set_weights(weights) - 1) * values.sets.observed()
        return mean - self.estimate - np.einsum("n,nc->c", shift, values.values)

    def improved_bias(self, i: int) -> float | None:
        return None if self.scheme == "subsample" else float(self._improved_bias[i])


def _errors(kernel: Kernel, scheme: RowScheme, units: Units, batch: Batch) -> Array:
    return np.sqrt(
        scheme.variance(units, batch, units.by_unit(kernel.influence(units.spread(batch).weights)))
    )


def _with_errors(
    kernel: Kernel, scheme: RowScheme, units: Units, rng: Generator, count: int, log: Log
) -> Array:
    if scheme.exchangeable:
        batch = Batch(units.n, weights=scheme.weights(units, rng, count))
    else:
        batch = scheme.redraw(units, rng, slice(0, count))
    return np.column_stack(
        [kernel.from_weights(units.spread(batch).weights), _errors(kernel, scheme, units, batch)]
    )
