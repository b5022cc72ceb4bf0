"""The docks as magicgui containers, driven by a script."""

from dataclasses import dataclass, field, fields

import pytest
from magicgui.widgets import CheckBox, Container, FloatSpinBox, SpinBox

from napari_qhiu import core
from napari_qhiu.plugin.widgets import form


@pytest.mark.parametrize(
    ("title", "name", "value"),
    [
        ("Q-HIU", "n_components", 5),
        ("Q-HIU", "tolerance", 1e-5),
        ("SVD-ADC", "threshold", 0.4),
        ("SVD-ADC", "ranges", ((600.0, 1700.5),)),
        ("BGF", "mask_noisy", True),
        ("Q-US/PS-NMF", "max_seconds", 2.5),
    ],
)
def test_a_setting_is_a_magicgui_control_of_its_dock(session, dock, title, name, value):
    widget, heard = dock(title), []
    assert isinstance(widget, Container)
    widget.changed.connect(heard.append)
    getattr(widget, name).value = value
    assert getattr(session.settings, name) == widget[name].value == widget.asdict()[name] == value
    assert heard == [widget]
    assert name in dir(widget)
    with pytest.raises(AttributeError, match=rf"{name}\.value"):
        setattr(widget, name, value)


def test_a_script_chooses_samples_runs_and_waits(session, dock, add_cubes, cubes, notices):
    run = dock("Q-HIU")
    first, second = add_cubes(cubes)
    assert run.samples.value == [first, second]
    with pytest.raises(core.QhiuError, match=f"nowhere: no such sample. Choose from {first.name}"):
        run.samples.value = ["nowhere"]
    run.update(samples=[second.name], n_components=2, replicates=1, resamples=0, ranges=(700, 1700))
    assert dock("BGF").samples.value == [second]
    run.run_button.clicked()
    run.wait()
    assert [sample.name for sample in session.result.samples] == [second.name]
    assert session.result.settings == core.Settings(2, replicates=1, resamples=0, ranges=[(700, 1700)])
    assert notices == []


def test_a_new_switch_or_number_gets_a_fitting_control(viewer):
    about = {"label": "New", "help": "A new setting.", "limits": (0, 9)}

    @dataclass
    class Later:
        switch: bool = field(default=True, metadata=about)
        whole: int = field(default=3, metadata=about)
        small: float = field(default=0.0025, metadata=about)
        optional: float | None = field(default=None, metadata=about)

    controls = [form._control(one) for one in fields(Later)]
    assert list(map(type, controls)) == [CheckBox, SpinBox, FloatSpinBox, form.TypedSetting]
    assert [control.name for control in controls] == ["switch", "whole", "small", "optional"]
    assert controls[2].value == 0.0025


def test_typing_counts_when_it_ends_and_a_slip_stops_the_run(session, dock, add_cubes, cubes, qtbot, notices):
    add_cubes(cubes[:1])
    run = dock("Q-HIU")
    qtbot.keyClicks(run.ranges.native, "700-1700")
    assert session.settings.ranges == ()
    run.commit()
    assert session.settings.ranges == ((700, 1700),)
    qtbot.keyClicks(run.ranges.native, "x")
    run.run_button.click()
    assert not run.busy
    assert "700-1700x" in notices[-1][1]
