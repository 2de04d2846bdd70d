"""Estimate each cell once: take it from the cache, or plan and fit it on threads or a cluster.

One rule says what is computed again. A cell is kept under its model, the settings and facts of its
series, its period, its day, the data known on that day, and the code. The cells of a user's own
estimator are not kept, since nothing can tell all that it depends on.
"""

import hashlib
import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial

from threadpoolctl import threadpool_limits

from sglmidas._calendar import Period
from sglmidas._config import Config
from sglmidas._errors import ConfigError, NotEnoughDataError
from sglmidas._util._cache import Cache
from sglmidas._util._parallel import Mapper, on_threads, thread_count
from sglmidas._util._progress import progress
from sglmidas.design._assumptions import AssumedData
from sglmidas.design._panel import Panel
from sglmidas.design._target import FirstRelease, first_releases
from sglmidas.nowcasting._cell import Cell, Question, plan
from sglmidas.nowcasting._estimate import AS_JSON, Estimate, estimate
from sglmidas.quality._designs import Evidence, evidence_on
from sglmidas.settings._section import FILE_NAME, suggestion
from sglmidas.solver._path import ensure_compiled

_log = logging.getLogger(__name__)


class Cells:
    """The cells of one panel. What it gives depends neither on `cache` nor on who computed it."""

    def __init__(
        self,
        panel: Panel[Config],
        cache: Cache | None = None,
        *,
        workers: int | None = None,
        mapper: Mapper | None = None,
    ) -> None:
        self.panel, self.config = panel, panel.config
        self.cache, self.workers, self.mapper = cache, thread_count(workers), mapper
        #: How far each question has got. An error says that too little was known.
        self._state: dict[Question, Cell | Estimate | NotEnoughDataError] = {}
        self._mark_of = lru_cache(self._mark)
        self._data_of = lru_cache(maxsize=1)(partial(AssumedData, panel))  # a day's models share it

    @cached_property
    def first_releases(self) -> dict[Period, FirstRelease]:
        """The target's, by period."""
        return first_releases(self.panel)

    def cell(self, asked: Question) -> Cell:
        """A plan, for whoever needs the designs themselves."""
        for source in self.config.outside_members(asked.model):
            if source not in self.config.backtest.outside and source not in self.panel.outside_held:
                known = [*self.config.models, *self.panel.outside_held]
                raise ConfigError(
                    f"{FILE_NAME}: models.{asked.model}.members: '{source}' is neither a model nor "
                    f"an outside nowcast that is held{suggestion(source, known)}"
                )
        data = self._data_of(asked.as_of, asked.assumptions)
        return plan(self.config, data, asked.model, asked.period, asked.without)

    def keeps(self, model: str) -> bool:
        """Whether the model's cells go into the cache."""
        return self._mark_of(model) is not None

    def missing(self, questions: Sequence[Question]) -> list[Question]:
        """Take what the cache has. Returns the others that are not planned yet, by day."""
        for asked in questions:
            is_new = asked not in self._state and self.keeps(asked.model)
            if is_new and self.cache and (kept := self.cache.get(self._key(asked))):
                self._state[asked] = AS_JSON.validate_json(kept)
        return sorted({q: 0 for q in questions if q not in self._state}, key=lambda q: q.as_of)

    def attempt(self, questions: Sequence[Question], threads: int) -> None:
        """Estimate those that are `missing`, here and now.

        A failure passes in silence. It comes again when the cell is asked for, and by then the
        gate has seen the design, and may say better what is wrong.
        """
        with threadpool_limits(1, "blas"):
            for asked in self.missing(questions):
                with suppress(Exception):
                    prepare_solver([cell := self.cell(asked)])
                    self._keep(asked, estimate(cell, threads))

    def shortfalls(self, questions: Sequence[Question]) -> dict[Question, NotEnoughDataError]:
        """Plan those that are not in the cache. Returns why some cannot be answered."""
        new = self.missing(questions)
        with progress("Building designs") as report:
            for done, asked in enumerate(new, start=1):
                try:
                    self._state[asked] = self.cell(asked)
                except NotEnoughDataError as error:
                    self._state[asked] = error.with_traceback(None)
                report(done, len(new))
        states = ((asked, self._state[asked]) for asked in questions)
        return {asked: state for asked, state in states if isinstance(state, NotEnoughDataError)}

    def evidence(self, questions: Sequence[Question]) -> list[Evidence]:
        """What the gate needs to judge their designs. Nothing is fitted for it."""
        for error in self.shortfalls(questions).values():
            raise error
        found = []
        for state in map(self._state.get, questions):
            assert isinstance(state, Cell | Estimate)
            found += evidence_on(state.designs) if isinstance(state, Cell) else state.evidence
        return found

    def estimates(
        self, needed: Sequence[Question], wished: Iterable[Question] = ()
    ) -> dict[Question, Estimate]:
        """Of all that are `needed`, and of those `wished` for which enough was known."""
        questions = list(dict.fromkeys([*needed, *wished]))
        for error in self.shortfalls(needed).values():
            raise error
        self.shortfalls(questions)
        self._fit([(q, state) for q in questions if isinstance(state := self._state[q], Cell)])
        for error in self.shortfalls(needed).values():
            raise error
        return {q: state for q in questions if isinstance(state := self._state[q], Estimate)}

    def _fit(self, waiting: list[tuple[Question, Cell]]) -> None:
        if not waiting:
            return
        mapper, threads, start = self.mapper, 1, time.perf_counter()
        if mapper is None:
            prepare_solver([cell for _, cell in waiting])
            mapper = on_threads(self.workers)
            threads = max(self.workers // len(waiting), 1)
        with progress("Fitting") as report:
            answers = mapper(partial(_answer, threads=threads), waiting)
            for done, (asked, answer) in enumerate(answers, start=1):
                self._keep(asked, answer)
                report(done, len(waiting))
        if self.cache:
            self.cache.trim()
        _log.info("Fitted %d cells in %.1f s", len(waiting), time.perf_counter() - start)

    def _keep(self, asked: Question, answer: Estimate | NotEnoughDataError) -> None:
        self._state[asked] = answer
        if self.cache and self.keeps(asked.model) and isinstance(answer, Estimate):
            self.cache.put(self._key(asked), AS_JSON.dump_json(answer))

    def _mark(self, model: str) -> str | None:
        if self.cache is None or any(self.config.outside_code([model])):
            return None
        return hashlib.sha256(self.config.specification_of(model).encode()).hexdigest()

    def _key(self, asked: Question) -> object:
        return asked, self._mark_of(asked.model), self.panel.fingerprint(asked.as_of)


def _answer(
    job: tuple[Question, Cell], threads: int
) -> tuple[Question, Estimate | NotEnoughDataError]:
    try:
        return job[0], estimate(job[1], threads)
    except NotEnoughDataError as error:
        return job[0], error


def prepare_solver(cells: list[Cell]) -> None:
    """Load or compile the solver now, with a word to the user, if any cell needs it."""
    parts = (part for cell in cells for part in cell.parts.values())
    for binary in {part.design.binary for part in parts if part.model.needs_solver}:
        ensure_compiled(_log.info, logistic=binary)
