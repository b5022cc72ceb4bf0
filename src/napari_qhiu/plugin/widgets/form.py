"""Controls for `Settings`, made from its fields. Every form edits the session's one copy."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, fields, replace
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, FloatSpinBox, LineEdit, SpinBox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout, QLabel, QWidget

from ...core import QhiuError, Settings
from ..messages import errors_shown, tooltip
from .base import Dock
from .parts import row

FIELDS = {field.name: field for field in fields(Settings)}
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"
_INTERVAL = re.compile(rf"\s*({_NUMBER})(?:\s*(?:-|–|:|to)\s*|\s+)({_NUMBER})\s*")
_STEPS = {"threshold": 0.01, "sigma": 10}
_UNITS = {"sigma": "cm⁻¹", "ranges": "cm⁻¹", "unmix_ranges": "cm⁻¹", "max_seconds": "s"}


def _intervals(text: str) -> list[tuple[float, float]]:
    found = [_INTERVAL.fullmatch(part) for part in re.split("[,;]", text) if part.strip()]
    if not all(found):
        raise ValueError(text)
    return [(float(match[1]), float(match[2])) for match in found if match]


def _whole_numbers(text: str) -> list[int]:
    return [int(word) for word in re.split(r"[\s,;]+", text) if word]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


# The settings that are typed: how to read one, an example, and what an empty box means.
_TYPED: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "ranges": (_intervals, "600-1800, 2800-3050", "all"),
    "unmix_ranges": (_intervals, "600-1800, 2800-3050", "all"),
    "shifts": (_whole_numbers, "3 1 1", "from the data"),
    "keep": (_whole_numbers, "7 12", "none"),
    "drop": (_whole_numbers, "7 12", "none"),
    "max_seconds": (_number, "60", "none"),
    "tolerance": (_number, "1e-7", ""),
}


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        nested = bool(value) and isinstance(value[0], tuple)
        return (
            ", ".join("-".join(map(as_text, pair)) for pair in value) if nested else " ".join(map(str, value))
        )
    return "" if value is None else repr(value).removesuffix(".0")


class SettingsForm(QWidget):
    """`controls` holds a magicgui widget for each of the named settings."""

    def __init__(self, dock: Dock, names: Sequence[str], beside: Mapping[str, QWidget] | None = None) -> None:
        super().__init__()
        self.session = dock.session
        self.controls = {name: _control(FIELDS[name]) for name in names}
        self._shown: dict[str, Any] = {}
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(4)
        layout.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, control in self.controls.items():
            about = FIELDS[name].metadata
            tip = tooltip(about["help"] + (f" For example: {_TYPED[name][1]}" if name in _TYPED else ""))
            control.native.setToolTip(tip)
            if isinstance(control, CheckBox):
                layout.addRow(control.native)
            else:
                label = QLabel(about["label"] + (f" ({_UNITS[name]})" if name in _UNITS else ""))
                label.setToolTip(tip)
                extra = (beside or {}).get(name)
                layout.addRow(label, row(control.native, extra, stretch=0) if extra else control.native)
            if name in _TYPED:
                control.native.editingFinished.connect(self._on_typed)
            else:
                control.changed.connect(partial(self._on_change, name))
        dock.listen(self.session.settings_changed, self._refresh)
        self._refresh()

    def commit(self) -> None:
        """Take over what was typed, or raise: a run must not go ahead on the value before a typing slip."""
        texts = {name: control.value.strip() for name, control in self.controls.items() if name in _TYPED}
        typed = {name: _parsed(name, text) for name, text in texts.items()}
        checked = replace(self.session.settings, **typed)
        self.session.change_settings(
            **{name: typed[name] for name in typed if getattr(checked, name) != self._shown[name]}
        )

    def _on_typed(self) -> None:
        with errors_shown():
            self.commit()

    def _on_change(self, name: str, value: Any) -> None:
        with errors_shown():
            self.session.change_settings(**{name: value})

    def _refresh(self) -> None:
        for name, control in self.controls.items():
            value = getattr(self.session.settings, name)
            if name not in self._shown or value != self._shown[name]:
                self._shown[name] = value
                with control.changed.blocked():
                    control.value = as_text(value) if name in _TYPED else value


def current_settings(dock: Dock) -> Settings:
    """Return the settings as a dock shows them."""
    for form in dock.findChildren(SettingsForm):
        form.commit()
    return dock.session.settings


def _parsed(name: str, text: str) -> Any:
    parse, example, _ = _TYPED[name]
    try:
        return parse(text) if text else FIELDS[name].default
    except ValueError as error:
        label = FIELDS[name].metadata["label"]
        raise QhiuError(f"{label}: “{text}” cannot be read. Write it like this: {example}") from error


def _control(field: Field[Any]) -> Any:
    if field.name in _TYPED:
        box = LineEdit()
        box.native.setPlaceholderText(_TYPED[field.name][2])
        return box
    if isinstance(field.default, bool):
        return CheckBox(text=field.metadata["label"])
    low, high = field.metadata["limits"]
    kind = SpinBox if isinstance(field.default, int) else FloatSpinBox
    control = kind(value=low, min=low, max=high, step=_STEPS.get(field.name, 1))
    control.native.setKeyboardTracking(False)
    return control
