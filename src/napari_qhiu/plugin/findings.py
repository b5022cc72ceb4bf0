"""What has been found in a viewer's result, shared by the docks and gathered into the report."""

import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..core import Result, assign_groups
from ..core.findings.counting import Sweep
from ..io.library import Library
from ..report import Report
from .session import Session

_OF_GROUPS = ("comparison", "colocalisation", "density")
_Labels: TypeAlias = dict[tuple[str, Path | None], str | None]
_found: "weakref.WeakKeyDictionary[Session, Findings]" = weakref.WeakKeyDictionary()


def findings_for(session: Session) -> "Findings":
    if session not in _found:
        _found[session] = Findings(session)
    return _found[session]


class Findings:
    """A finding is dropped with the result that it is of, but outlives a change of names or colours."""

    def __init__(self, session: Session) -> None:
        self.session: Session = weakref.proxy(session)
        self.reset()
        session.result_changed.connect(self._regroup)

    def reset(self) -> None:
        self.library: Library | None = None
        self.sweep: Sweep | None = None
        self._groups: _Labels = {}
        self._subjects: _Labels = {}
        self._kept: dict[str, tuple[Result, Any]] = {}

    def keep(self, result: Result, **findings: Any) -> None:
        """Record findings of a result, under the names that `Report` gives them."""
        self._kept |= {name: (result, value) for name, value in findings.items()}

    def get(self, name: str) -> Any:
        """Return a finding of the present result, or None."""
        now, (then, value) = self.session.result, self._kept.get(name, (None, None))
        if now is None or then is None or then.maps is not now.maps:
            return None
        same = (
            _labels(now) == _labels(then) and now.tissue is then.tissue and now.not_tissue == then.not_tissue
        )
        return value if same or name not in _OF_GROUPS else None

    def set_groups(
        self, groups: Mapping[str, str | None], subjects: Mapping[str, str | None] | None = None
    ) -> None:
        """Label the named samples, in this result and in later ones of the same samples."""
        samples = self.session.require_result().samples
        for known, new in ((self._groups, groups), (self._subjects, subjects or {})):
            known.update(
                {(one.name, one.source): new[one.name] or None for one in samples if one.name in new}
            )
        self._regroup()

    def swept_count(self) -> int | None:
        """Return the count of the present result, if that is one of the sweep's."""
        result = self.session.result
        if result is None or self.sweep is None:
            return None
        same = any(np.array_equal(step.spectra, result.spectra) for step in self.sweep.steps)
        return len(result.names) if same or self.get("sweep") is self.sweep else None

    def report(self) -> Report:
        found = {name: value for name in self._kept if (value := self.get(name)) is not None}
        found["sweep"] = self.sweep if self.swept_count() else None
        return Report(self.session.snapshot(), **found)

    def _regroup(self) -> None:
        result = self.session.result
        self._kept = {name: kept for name, kept in self._kept.items() if self.get(name) is not None}
        if result is not None:
            groups = {one.name: self._groups.get((one.name, one.source), one.group) for one in result.samples}
            subjects = {
                one.name: self._subjects.get((one.name, one.source), one.subject) for one in result.samples
            }
            grouped = assign_groups(result, groups, subjects)
            if _labels(grouped) != _labels(result):
                self.session.amend(grouped)


def _labels(result: Result) -> list[tuple[str | None, str | None]]:
    return [(sample.group, sample.subject) for sample in result.samples]
