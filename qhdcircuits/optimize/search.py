"""The loop behind `solve`, `minimize` and `qhd solve`: which circuits to run, and what to keep.

Every round compiles a circuit, samples it, and polishes. There are three reasons for more than one:
the multipliers of constraints have changed, the box is narrowed, or the variables are too many for
one circuit and take turns in blocks.
"""

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from qhdcircuits.compiler.program import Program, compile_problem
from qhdcircuits.grid.grid import Grid
from qhdcircuits.objective.holding import held
from qhdcircuits.optimize.blocks import covering
from qhdcircuits.optimize.boxes import agree, inside, spanning, uses_gradient, with_walls, zoomed
from qhdcircuits.optimize.polish import Polisher
from qhdcircuits.optimize.resolution import coarseness_warning
from qhdcircuits.optimize.rounds import Round
from qhdcircuits.optimize.sizes import Size, block_size, gauge_settings, is_quadratic, whole_size
from qhdcircuits.optimize.solution import Solution, SolveOptions
from qhdcircuits.optimize.surrogate import Surrogate
from qhdcircuits.optimize.verdict import Judge, Verdict
from qhdcircuits.problem.constraints import spread
from qhdcircuits.problem.model import Problem
from qhdcircuits.results.result import Result
from qhdcircuits.results.samples import Samples
from qhdcircuits.schedules.settings import with_schedule
from qhdcircuits.simulation.run import simulate
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.checks import finite_number, require_counts
from qhdcircuits.support.errors import InputError, TooLargeError
from qhdcircuits.support.records import fresh_seed

#: Samples a program on a back end, for some shots and with a seed.
Sampler = Callable[[Program, int, int], Samples]
Outcome = TypeVar("Outcome")

_NOT_FINITE = re.compile(r"f\b.* is not a finite real number")
_MAX_ZOOM, _AUTOMATIC_ZOOM = 12, 4
# Enough of a history to notice that the state has heated. A small state is watched at every step.
_CHECKPOINTS, _WATCHED_QUBITS = 20, 10
_MOST_MULTIPLIER_ROUNDS = 6
# The safety net has four uniform points for each of the grid's, within these limits.
_FEWEST_IN_NET, _MOST_IN_NET, _MOST_COORDINATES = 2**10, 2**14, 2**17
# A hybrid search restarts with this share of the variables redrawn, until so many restarts fail.
_REDRAWN, _FAILED_RESTARTS, _HYBRID_SECONDS = 0.4, 16, 60.0


@dataclass(frozen=True, kw_only=True)
class Search:
    """The options of `solve` that are not settings. With a `sampler`, nothing is simulated."""

    shots: int = 1000
    seed: int | None = None
    zoom: int | str = 0
    engine: str = "auto"
    bond: int | None = None
    sampler: Sampler | None = None
    initial_state: Any = None
    safety_net: bool = True
    time_limit: float | None = None
    progress: Callable[[int, int], None] | None = None
    #: Count each circuit's gates as it is run, so that the time limit covers that too.
    counts_gates: bool = False
    #: For a function that is slow to call: take no slopes on the grid that no circuit needs.
    spares_calls: bool = False

    def __post_init__(self) -> None:
        require_counts(shots=self.shots, seed=self.seed)
        if not self.shots:
            raise InputError("shots must be at least 1")
        if self.zoom != "auto" and self.zoom not in range(_MAX_ZOOM + 1):
            raise InputError(f"zoom must be from 0 to {_MAX_ZOOM} or auto, not {self.zoom!r}")
        if self.sampler and (self.engine != "auto" or self.bond):
            raise InputError("give an engine or a back end, not both")
        if self.time_limit not in (None, np.inf):
            finite_number("time_limit", self.time_limit, is_positive=True)

    def run(
        self,
        problem: Problem,
        given: Mapping[str, Any],
        polisher: Polisher | None,
        guess: Reals | None = None,
        report: Callable[[Solution], None] | None = None,
    ) -> Solution:
        """The best point found, also if the search is interrupted after its first circuit.

        The polish also starts from `guess`. `report` is called after each round, and may end the
        search by raising `StopIteration`.
        """
        run = _Run(self, problem, with_schedule(given), polisher, guess)
        try:
            for _ in run.rounds_done():
                if report:
                    report(run.solution())
                if run.meets_target():
                    run.stop = "target"
                    break
                if time.monotonic() > run.deadline:
                    run.stop = "time limit"
                    break
        except StopIteration:
            run.stop = "callback"
        except KeyboardInterrupt:
            if run.best is None:
                raise
            run.stop = "interruption"
        return run.solution()


class _Run:
    """One search, with its rounds and its best point so far."""

    def __init__(
        self,
        search: Search,
        problem: Problem,
        given: Mapping[str, Any],
        polisher: Polisher | None,
        guess: Reals | None,
    ) -> None:
        self.search, self.problem, self.polisher, self.guess = search, problem, polisher, guess
        settings = gauge_settings(given)
        if settings.amplify:
            raise InputError("a search does not amplify its circuits. Use `qhd run` for that.")
        # The circuits see a surrogate of f, which the target says nothing about.
        self.target = settings.target
        self.given = {name: value for name, value in given.items() if name != "target"}
        if problem.constraints:
            self.given.setdefault("oracle", "auto")
        hides_slopes = search.spares_calls and not uses_gradient(settings)
        self.surrogate = Surrogate(problem, settings.penalty, hides_slopes)
        self.judge = polisher.judge if polisher else Judge(problem)
        self.box, self.seed = problem.corners, fresh_seed() if search.seed is None else search.seed
        self.generator = np.random.default_rng([self.seed, 1])
        self.rounds: list[Round] = []
        self.best: Verdict | None = None
        self.origin = "circuit"
        self.stop: str | None = None
        self.start = time.monotonic()
        self.deadline = self.start + (search.time_limit or np.inf)
        #: The number of grid points of each variable.
        self.counts: Sequence[int] = ()

    def rounds_done(self) -> Iterator[None]:
        search = self.search
        try:
            size = self._with_ceiling_if_needed(self._first_round)
        except TooLargeError:
            if search.sampler or search.initial_state is not None:
                raise
            size = None
        if size is None:
            yield from self._in_blocks()
            return
        self._cast_net()
        yield
        yield from self._adjust_multipliers(size)
        for _ in range(_AUTOMATIC_ZOOM if search.zoom == "auto" else int(search.zoom)):
            last, best = self.rounds[-1], self._incumbent.point
            if search.zoom == "auto" and agree(last.points, best, self.box):
                break
            box = zoomed(self.box, last.program.grid, last.result.sample_set, best)
            self._with_ceiling_if_needed(self._search_box, box, size)
            yield

    @property
    def _incumbent(self) -> Verdict:
        assert self.best is not None
        return self.best

    def meets_target(self) -> bool:
        if self.target is None:
            return False
        level = -self.target if self.problem.maximize else self.target
        return self._incumbent.standing <= (0.0, level)

    def _with_ceiling_if_needed(self, work: Callable[..., Outcome], *arguments: Any) -> Outcome:
        """Only the whole grid shows whether the surrogate is finite on it."""
        try:
            return work(*arguments)
        except InputError as error:
            if not (_NOT_FINITE.match(str(error)) and self.surrogate.choose_ceiling()):
                raise
        return work(*arguments)

    def _first_round(self) -> Size | None:
        """Returns the size of its circuit, or None if no circuit can hold all the variables."""
        search = self.search
        size = whole_size(self.surrogate.problem(), self.given, search.engine, bool(search.sampler))
        if size is not None:
            self.counts = Grid.of(self.problem.bounds, size.settings.qubits).shape
            self._search_box(self.box, size)
        return size

    def _sampled(
        self, problem: Problem, box: Reals, size: Size, is_block: bool
    ) -> tuple[Program, Result | Samples]:
        search, settings, is_first = self.search, size.settings, not self.rounds
        state = search.initial_state if is_first else None
        is_open = "boundary" not in self.given and settings.step_size is None and state is None
        if is_open and not search.sampler:
            settings = with_walls(problem, box, settings)
        # A tuned schedule suits the very grid that it was tuned on.
        if not (settings.schedule and is_first):
            problem = spanning(problem, box, settings)
        program = compile_problem(problem, settings, initial_state=state)
        seed = self.seed + len(self.rounds)
        if search.sampler:
            return program, search.sampler(program, search.shots, seed)
        checkpoints = _CHECKPOINTS if settings.steps >= _CHECKPOINTS else 0
        result: Result = simulate(
            program,
            # Constraints take several circuits, each of which could take Aer seconds.
            "fast" if self.problem.constraints and size.engine == "auto" else size.engine,
            shots=search.shots,
            seed=seed,
            bond=search.bond,
            history=not is_block and (program.grid.num_qubits <= _WATCHED_QUBITS or checkpoints),
            progress=None if is_block else search.progress,
        )
        return program, result

    def _record(self, found: Round) -> None:
        if self.search.counts_gates:
            found.cost  # noqa: B018
        self.rounds.append(found)

    def _search_box(self, box: Reals, size: Size) -> bool:
        """Returns whether the best point has improved."""
        program, result = self._sampled(self.surrogate.problem(), box, size, is_block=False)
        self._record(last := Round.of(self.problem, self.surrogate, program, result, self.best))
        origin = "infeasible sample" if last.near_feasible == 0 else "circuit"
        is_better = self._offer(self._best_sample(last), origin)
        if self.polisher:
            samples, cell = inside(self.box, last.points), program.grid.spacing
            is_better |= self._offer(self.polisher(samples, cell), origin)
            if len(self.rounds) == 1 and self.guess is not None:
                self._offer(self.polisher(self.guess[None], cell), "x0")
        return is_better

    def _best_sample(self, found: Round) -> Verdict:
        return self.judge(inside(self.box, list(found.result.best_x.values())))

    def _cast_net(self) -> None:
        """Polish the best of some uniform points too, in case the circuit has missed a basin."""
        if self.polisher and self.search.safety_net:
            grid = self.rounds[0].program.grid
            count = min(4 << grid.num_qubits, _MOST_IN_NET, _MOST_COORDINATES // grid.dimension)
            count = max(count, self.search.shots, _FEWEST_IN_NET)
            points = self.generator.uniform(self.box[0], self.box[1], (count, self.box.shape[1]))
            self._offer(self.polisher(points, grid.spacing), "classical start")

    def _offer(self, new: Verdict, origin: str) -> bool:
        """Keep the point if it is the best so far. Returns whether it is clearly better."""
        old = self.best
        is_clearly_better = old is None or self._is_clearly_below(new, old)
        if old is None or new.is_better_than(old):
            self.best = new
        # A start of another kind gets the credit only for a minimum that the circuit missed.
        if is_clearly_better or (origin == "circuit" and not self._is_clearly_below(old, new)):
            self.origin = origin
        return is_clearly_better

    @cached_property
    def _unit_of_f(self) -> float:
        return min(1.0, spread(self.problem.function, self.box))

    def _is_clearly_below(self, first: Verdict | None, second: Verdict) -> bool:
        """Whether one point is better than another by more than a polish can resolve."""
        if first is None:
            return False
        new, old = first.standing, second.standing
        if new.violation or old.violation:
            return new.violation < 0.99 * old.violation
        return old.value - new.value > 1e-9 * (self._unit_of_f + abs(new.value))

    def _adjust_multipliers(self, size: Size) -> Iterator[None]:
        """The outer loop of the augmented Lagrangian, until two rounds bring nothing."""
        idle = 0
        while self.problem.constraints and len(self.rounds) < _MOST_MULTIPLIER_ROUNDS:
            last, best = self.rounds[-1], self._incumbent
            sample = self._best_sample(last)
            if last.near_feasible or best.failing:
                self.surrogate.update(sample, best)
            else:
                self.surrogate.exclude_infeasible(last.program.grid, sample.point, best)
            is_better = self._with_ceiling_if_needed(self._search_box, self.box, size)
            idle = 0 if is_better else idle + 1
            yield
            # Without a polish, only more rounds can bring the samples onto the constraints.
            if idle >= 2 and (self.polisher or not self._incumbent.failing):
                return

    def _in_blocks(self) -> Iterator[None]:
        """Descend by sweeps over blocks, and restart from the best point, partly redrawn."""
        self.deadline = self.start + (self.search.time_limit or _HYBRID_SECONDS)
        point = self.box.mean(axis=0) if self.guess is None else self.guess
        failures = 0
        while failures < _FAILED_RESTARTS:
            before = self.best
            yield from self._descend_in_blocks(point)
            best = self._incumbent
            failures = 0 if before is None or self._is_clearly_below(best, before) else failures + 1
            if self.search.progress:
                self.search.progress(failures, _FAILED_RESTARTS)
            if self.problem.constraints:
                self.surrogate.update(best, best)
            is_redrawn = self.generator.random(len(point)) < _REDRAWN
            point = np.where(is_redrawn, self.generator.uniform(*self.box), best.point)

    def _descend_in_blocks(self, point: Reals) -> Iterator[None]:
        problem, point = self.surrogate.problem(), point.copy()
        count, size = block_size(problem, self.given, self.search.engine)
        self.counts = Grid.of(problem.bounds, size.settings.qubits).shape
        reached = None
        while True:
            for block in covering(problem.function.coupling, count, self.generator):
                self._with_ceiling_if_needed(self._search_block, point, block, size)
                yield
            earlier, reached = reached, self.judge(point)
            if self.polisher:
                reached = self.polisher(point[None], (self.box[1] - self.box[0]) / 16)
                self._offer(reached, "circuit")
                point = reached.point.copy()
            if earlier and not self._is_clearly_below(reached, earlier):
                return

    def _search_block(self, point: Reals, block: list[int], size: Size) -> None:
        """Move the block's variables in `point` to the best sample, if that is lower."""
        problem = self.surrogate.problem()
        names = [problem.variables[j] for j in block]
        part = problem.derived(held(problem.function, point, block), names, "block")
        try:
            program, result = self._sampled(part, self.box[:, block], size.only(names), True)
        except TooLargeError:
            if len(block) > 1:
                raise
            qubits = self.counts[block[0]].bit_length() - 1
            raise TooLargeError(
                f"even {names[0]} alone is too large to simulate with {qubits} qubits. Use fewer "
                "--qubits: the polish gives the digits, and --zoom refines the grid."
            ) from None
        self._record(
            Round.of(self.problem, self.surrogate, program, result, None, block, point.copy())
        )
        if not result.best_f >= part.evaluate(point[block]):
            point[block] = inside(self.box[:, block], list(result.best_x.values()))
        self._offer(self.judge(point), "circuit")

    def solution(self) -> Solution:
        problem, best, search = self.problem, self._incumbent, self.search
        options = {"shots": search.shots, "seed": self.seed, "zoom": search.zoom}
        value = best.standing.value
        return Solution(
            problem=problem,
            x=problem.named(best.point),
            fun=0.0 - value if problem.maximize else value,
            converged=best.converged,
            rounds=tuple(self.rounds),
            options=SolveOptions(refine=bool(self.polisher), **options),  # type: ignore[typeddict-item]
            verdict=best,
            doubts=tuple(filter(None, self._doubts())),
            origin=self.origin,
            stopped_by=self.stop,
        )

    def _doubts(self) -> Iterator[str | None]:
        """Why the circuits may have missed the minimum."""
        problem, best = self.problem, self._incumbent
        yield self.surrogate.note
        if not (best.pole or is_quadratic(problem.function)):
            yield coarseness_warning(problem, best.point, self.counts)
        if not best.failing and all(each.near_feasible == 0 for each in self.rounds):
            yield (
                "no sample was near feasible, even with a penalty of "
                f"{self.rounds[-1].penalty:.3g}, so the answer owes nothing to the circuits. "
                "Narrow the bounds, or give more qubits."
            )
        if self.target is not None and not self.meets_target():
            yield f"the target {self.target:g} was not reached."
