import pytest

from napari_qhiu import io
from napari_qhiu.core import QhiuError, Settings
from tests.made_results import made_result


def test_settings_come_back(tmp_path):
    settings = Settings.paper(7, ranges=[(600, 1800), (2800, 3000)], drop=[4], max_seconds=2.5)
    assert io.load_settings(io.save_settings(settings, tmp_path / "new" / "settings.json")) == settings


def test_a_result_gives_its_settings(tmp_path):
    folder = io.save_result(made_result(), tmp_path / "result")
    assert io.load_settings(folder) == io.load_settings(folder / "summary.json") == made_result().settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_short_file_from_any_editor_takes_the_defaults(tmp_path, encoding):
    (tmp_path / "s.json").write_text('{"sigma": 150}\r\n', encoding=encoding)
    assert io.load_settings(tmp_path / "s.json") == Settings(sigma=150)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot be read"),
        ("", "not valid JSON"),
        ("[1]", "names with values"),
        ('{"sgima": 1}', "no setting 'sgima'.*later release: update"),
        ('{"sigma": NaN}', "sigma must be"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "s.json").write_text(text)
    with pytest.raises(QhiuError, match=rf"s\.json.*{cause}"):
        io.load_settings(tmp_path / "s.json")
