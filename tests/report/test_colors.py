import numpy as np

from napari_qhiu.core.settings import MAX_COMPONENTS
from napari_qhiu.report.colors import default_colors


def luminance(color):
    channels = np.array(list(bytes.fromhex(color[1:]))) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722] + 0.05


def test_every_component_has_its_own_colour_that_reads_on_dark_and_light():
    colors = default_colors(MAX_COMPONENTS)
    assert len(set(colors)) == MAX_COMPONENTS
    for color in colors:
        assert luminance(color) / luminance("#262930") >= 3
        assert luminance("#ffffff") / luminance(color) >= 2.3
