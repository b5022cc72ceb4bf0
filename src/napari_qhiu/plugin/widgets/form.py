"""Controls for `Settings`, made from its fields and named after them. All edit the session's one copy."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import Field, fields
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, FloatSpinBox, Label, LineEdit, SpinBox, Widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFormLayout

from ...core import QhiuError, Settings
from ...core.settings import checked_setting
from ..controls import Box, row, set_quietly
from ..messages import errors_shown, tooltip
from .base import Dock

FIELDS = {field.name: field for field in fields(Settings)}
ROW_SPACING = 4
_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"
_INTERVAL = re.compile(rf"\s*({_NUMBER})(?:\s*(?:-|–|:|to)\s*|\s+)({_NUMBER})\s*")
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
# So is any other number that may be left out.
_TYPED: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "ranges": (_intervals, "600-1800, 2800-3050", "all"),
    "unmix_ranges": (_intervals, "600-1800, 2800-3050", "all"),
    "shifts": (_whole_numbers, "3 1 1", "from the data"),
    "keep": (_whole_numbers, "7 12", "none"),
    "drop": (_whole_numbers, "7 12", "none"),
    "tolerance": (_number, "1e-7", ""),
}


class TypedSetting(LineEdit):
    """A box whose `value` is the setting itself. It may also be set to text, as the user would type it."""

    def __init__(self, field: Field[Any], **options: Any) -> None:
        super().__init__(**options)
        self.field = field
        self.parse, self.example, empty = _TYPED.get(field.name, (_number, "60", "none"))
        self.native.setPlaceholderText(empty)

    def get_value(self) -> Any:
        text = self.native.text().strip()
        try:
            value = self.parse(text) if text else self.field.default
        except ValueError as error:
            label = self.field.metadata["label"]
            raise QhiuError(
                f"{label}: “{text}” cannot be read. Write it like this: {self.example}"
            ) from error
        return checked_setting(self.name, value)

    def set_value(self, value: Any) -> None:
        super().set_value(value if isinstance(value, str) else _as_text(checked_setting(self.name, value)))


class SettingsForm(Box):
    """A labelled control for each of the named settings, some with another widget `beside` them."""

    def __init__(self, dock: Dock, names: Sequence[str], beside: Mapping[str, Widget] | None = None) -> None:
        self.session = dock.session
        self.controls = {name: _control(FIELDS[name]) for name in names}
        self._shown: dict[str, Any] = {}
        rows = self.controls | {
            name: row(self.controls[name], extra, stretch=0) for name, extra in (beside or {}).items()
        }
        super().__init__(*rows.values())
        # magicgui measures its labels without napari's style, so its columns would be ragged.
        grid = QFormLayout()
        grid.setVerticalSpacing(ROW_SPACING)
        grid.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
        grid.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.native.layout().addLayout(grid)
        for name, control in self.controls.items():
            if isinstance(control, CheckBox):
                grid.addRow(control.native)
            else:
                grid.addRow(Label(value=control.label, tooltip=control.tooltip).native, rows[name].native)
            control.changed.connect(partial(self._on_change, name))
            if isinstance(control, TypedSetting):
                control.native.editingFinished.connect(self._on_typed)
        dock.commits.append(self._commit_typed)
        dock.listen(self.session.settings_changed, self._refresh)
        self._refresh()

    def _commit(self, name: str) -> None:
        if (value := self.controls[name].value) != self._shown[name]:
            self.session.change_settings(**{name: value})

    def _commit_typed(self) -> None:
        for name, control in self.controls.items():
            if isinstance(control, TypedSetting):
                self._commit(name)

    def _on_typed(self) -> None:
        with errors_shown(self.native):
            self._commit_typed()

    def _on_change(self, name: str, _: object) -> None:
        control = self.controls[name]
        if not isinstance(control, TypedSetting):
            with errors_shown(self.native):
                self._commit(name)
        elif not control.native.isModified():
            # A script has set it. Bad text stays in the box, where it stops the run.
            with suppress(QhiuError):
                self._commit(name)

    def _refresh(self) -> None:
        for name, control in self.controls.items():
            value = getattr(self.session.settings, name)
            if name not in self._shown or value != self._shown[name]:
                self._shown[name] = value
                set_quietly(control, value)


def _as_text(value: Any) -> str:
    if not isinstance(value, tuple):
        return "" if value is None else repr(value).removesuffix(".0")
    if value and isinstance(value[0], tuple):
        return ", ".join("-".join(map(_as_text, pair)) for pair in value)
    return " ".join(map(str, value))


def _control(field: Field[Any]) -> Any:
    about, unit = field.metadata, f" ({_UNITS[field.name]})" if field.name in _UNITS else ""
    options = {"name": field.name, "label": about["label"] + unit, "tooltip": tooltip(about["help"])}
    if field.name in _TYPED or field.default is None:
        box = TypedSetting(field, **options)
        box.tooltip = tooltip(f"{about['help']} For example: {box.example}")
        return box
    if isinstance(field.default, bool):
        return CheckBox(**options)
    default: Any = field.default
    low, high = about["limits"]
    control: Any
    if isinstance(default, int):
        control = SpinBox(value=low, min=low, max=high, step=1, **options)
    else:
        # A step changes the second digit of the default.
        step = 10.0 ** (math.floor(math.log10(abs(default) or 1)) - 1)
        control = FloatSpinBox(value=default, min=low, max=high, step=step, **options)
    control.native.setKeyboardTracking(False)
    return control
