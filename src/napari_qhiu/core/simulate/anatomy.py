"""Where each compound lies in the cross-section of an artery. Lengths are in units of the map's side."""

import numpy as np

from ..arrays import Array

# Sections are drawn about this finely and then averaged, so that pixels mix what is smaller than they are.
_DRAWING_SIDE = 150


class Canvas:
    """A grid of points, and random shapes on it."""

    def __init__(self, shape: tuple[int, int], rng: np.random.Generator) -> None:
        self.shape, self.rng = shape, rng
        side = min(shape)
        self.y, self.x = np.meshgrid(*((np.arange(n) - (n - 1) / 2) / side for n in shape), indexing="ij")

    def texture(self, grain: float) -> Array:
        """Return a smooth random field of mean 0 and deviation 1."""
        down, across = (
            np.exp(
                -2
                * np.subtract.outer(at, np.arange(at[0] - grain, at[-1] + 1.5 * grain, grain / 2)) ** 2
                / grain**2
            )
            for at in (self.y[:, 0], self.x[0])
        )
        field = down @ self.rng.normal(size=(down.shape[1], across.shape[1])) @ across.T
        return (field - field.mean()) / (field.std() or 1.0)

    def mottle(self, grain: float, contrast: float) -> Array:
        """Return a positive random field near 1."""
        return np.exp(contrast * self.texture(grain))

    def spots(self, density: Array, count: int, length: float, width: float, angle: Array | None) -> Array:
        """Return ellipses from 0 to 1, placed by `density` and lying along `angle`, or at random."""
        spots = np.zeros(self.shape)
        for index in self.rng.choice(density.size, count, p=density.ravel() / density.sum()):
            turn = self.rng.uniform(0, np.pi) if angle is None else angle.flat[index]
            scale = self.rng.uniform(0.7, 1.3)
            centre = np.unravel_index(index, self.shape)
            reach = int(2 * length * min(self.shape)) + 2
            box = tuple(slice(max(at - reach, 0), at + reach + 1) for at in centre)
            dy, dx = self.y[box] - self.y[centre], self.x[box] - self.x[centre]
            along, across = dx * np.cos(turn) + dy * np.sin(turn), dy * np.cos(turn) - dx * np.sin(turn)
            distance = np.hypot(along / length, across / width) / scale
            spots[box] = np.maximum(spots[box], 1 - _above(distance, 1, 0.125))
        return spots

    def cells(self, diameter: float) -> tuple[Array, Array]:
        """Return tightly packed cells: 1 inside and 0 on their walls, and a random number for each cell."""
        from scipy.spatial import KDTree

        reach = max(self.x.max(), self.y.max()) + diameter
        steps = np.arange(-reach, reach, diameter)
        centres = np.stack(np.meshgrid(steps, steps), axis=-1)
        centres[::2, :, 0] += diameter / 2
        centres = (centres + self.rng.normal(0, 0.2 * diameter, centres.shape)).reshape(-1, 2)
        distance, nearest = KDTree(centres).query(np.stack([self.y, self.x], axis=-1), k=2)
        inside = _above(distance[..., 1] - distance[..., 0], 0.16 * diameter, 0.04 * diameter)
        return inside, self.rng.random(len(centres))[nearest[..., 0]]


def _above(value: Array, level: float | Array, softness: float = 0.003) -> Array:
    return 0.5 + 0.5 * np.tanh((value - level) / (2 * softness))


class _Section(Canvas):
    """The regions of one section, each from 0 to 1, from the lumen outwards."""

    def __init__(self, shape: tuple[int, int], rng: np.random.Generator, diseased: bool) -> None:
        super().__init__(shape, rng)
        y = self.y - rng.normal(0, 0.012) + 0.006 * self.texture(0.22)
        x = self.x - rng.normal(0, 0.012) + 0.006 * self.texture(0.22)
        squash = rng.uniform(0.96, 1.04) * np.sqrt(shape[1] / shape[0])
        self.radius, angle = np.hypot(y * squash, x / squash), np.arctan2(y * squash, x / squash)
        self.tangent = angle + np.pi / 2

        # The vessel grows outwards around a plaque, and the media behind the plaque thins.
        bearing = angle - rng.uniform(0, 2 * np.pi)
        facing = (1 + np.cos(bearing)) / 2
        burden = rng.uniform(0.22, 0.30) if diseased else rng.uniform(0.005, 0.025)
        folds = np.sin(rng.integers(17, 23) * angle + 1.2 * self.texture(0.2))
        inner = rng.uniform(0.28, 0.30) if diseased else rng.uniform(0.22, 0.25)
        self.inner_lamina = inner + 0.006 * folds * (1 - facing * diseased)
        self.outer_lamina = inner + rng.uniform(0.11, 0.13) - diseased * (0.02 + 0.04 * facing)
        from_lumen = np.abs(self.radius * np.exp(1j * bearing) + burden / 2)
        below_surface = from_lumen - (self.inner_lamina - 0.02 - burden / 2)
        edge = self.outer_lamina + rng.uniform(0.07, 0.09) + 0.012 * self.texture(0.08)
        beyond = [
            _above(below_surface, 0),
            *(_above(self.radius, at) for at in (self.inner_lamina, self.outer_lamina)),
        ]
        self.lumen = 1 - beyond[0]
        self.intima = beyond[0] * (1 - beyond[1])
        self.media = beyond[1] * (1 - beyond[2])
        self.adventitia = beyond[2] * (1 - _above(self.radius, edge, 0.006))
        self.outside = beyond[2] - self.adventitia

        # A lipid pool lies deep in a plaque, under a fibrous cap. A healthy wall has a fatty streak at most.
        depth = np.minimum(below_surface - rng.uniform(0.035, 0.05), inner - 0.018 - self.radius)
        self.depth = depth = depth + 0.009 * self.texture(0.06)
        self.pool = self.intima * _above(depth, 0.006, 0.006)
        self.shoulder = self.intima * np.exp(-((depth / 0.025) ** 2)) * facing + 1e-12
        self.streak = self.intima * facing**2

    def ring(self, radius: Array, width: float) -> Array:
        return np.exp(-(((self.radius - radius) / width) ** 2))

    def fibres(self, spacing: float, waviness: float) -> Array:
        """Return wavy strands from 0 to 1 that run around the lumen."""
        phase = 2 * np.pi * (self.radius - self.outer_lamina) / spacing + waviness * self.texture(0.05)
        return ((1 + np.cos(phase)) / 2) ** 2


def draw_section(shape: tuple[int, int], rng: np.random.Generator, diseased: bool) -> dict[str, Array]:
    """Return a (y, x) map of amounts for each compound."""
    fine = min(-(-_DRAWING_SIDE // min(shape)), 4)
    section = _Section((shape[0] * fine, shape[1] * fine), rng, diseased)
    amounts = _wall(section)
    for deposit, cover in _deposits(section, diseased):
        amounts = {name: amount * (1 - cover) for name, amount in amounts.items()}
        for name, amount in deposit.items():
            amounts[name] = amounts.get(name, 0) + amount * cover
    # No two people, and no two sections, hold quite the same amounts.
    return {
        name: rng.lognormal(0, 0.12) * amount.reshape(shape[0], fine, shape[1], fine).mean(axis=(1, 3))
        for name, amount in amounts.items()
    }


def draw_extras(section: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
    """Return maps of water, which fat and mineral displace, and of labels that some cells took up."""
    canvas = Canvas(section["actin"].shape, rng)
    dry = sum(section[name] for name in ("cholesteryl ester", "triglyceride", "hydroxyapatite"))
    dividing, feeding = (_above(canvas.texture(0.15), 0, 0.2) for _ in range(2))
    return {
        "water": np.exp(-dry) * canvas.mottle(0.15, 0.2),
        "alkyne label": dividing * (section["DNA"] + 0.3 * section["actin"]),
        "deuterated lipid": 0.5 * feeding * (section["triglyceride"] + section["cholesteryl ester"]),
    }


def draw_cover(shape: tuple[int, ...], bare: float, rng: np.random.Generator) -> Array:
    """Return a (y, x) mask that is False on patches which make up the share `bare` of the field."""
    if not bare:
        return np.ones(shape, bool)
    from scipy.ndimage import gaussian_filter

    # The field wraps round, so each pixel is as likely to be bare and what is left is a fair sample.
    field = gaussian_filter(rng.normal(size=shape), min(shape) / 8, mode="wrap")
    return field > np.quantile(field, bare)


def _wall(s: _Section) -> dict[str, Array]:
    """The lasting structure: three layers, in fat and embedding wax."""
    laminae = np.maximum(s.ring(s.inner_lamina, 0.008), 0.8 * s.ring(s.outer_lamina, 0.007))
    lamellae = s.fibres(0.034, 0.6) * s.media
    bundles = (0.35 + s.fibres(0.03, 2.0)) * s.mottle(0.04, 0.25)
    in_cell, cell_draw = s.cells(0.075)
    fatty = s.outside * _above(s.texture(0.3), -0.5, 0.15)
    cap = s.intima * (1 - s.pool)
    muscle = (s.media - 0.8 * lamellae) * s.mottle(0.035, 0.25) + 0.15 * cap * s.mottle(0.04, 0.6)
    fibrous = s.adventitia * bundles + cap * (0.45 + 0.45 * s.fibres(0.028, 1.2)) * s.mottle(0.08, 0.2)
    return {
        "collagen": (1.2 * fibrous + 0.1 * s.media + 0.55 * fatty * (1 - in_cell)) * (1 - laminae),
        "elastin": (1.4 * laminae + 0.6 * lamellae) * s.mottle(0.05, 0.15),
        "actin": muscle * (1 - laminae),
        "triglyceride": fatty * in_cell * (0.7 + 0.6 * cell_draw),
        "paraffin": (0.5 * (s.lumen + s.outside - fatty) + 0.2 * fatty * in_cell) * s.mottle(0.07, 0.2)
        + 0.05 * s.mottle(0.05, 0.5) * (1 - s.lumen - s.outside),
    }


def _deposits(s: _Section, diseased: bool) -> list[tuple[dict[str, Array | float], Array]]:
    """What displaces the wall, in the order of drawing: its make-up, and how much of each point it covers."""

    def count(in_disease: float, in_health: float) -> int:
        return 1 + int(s.rng.poisson(in_disease if diseased else in_health))

    lipid = s.pool + 0.25 * s.streak * (1 - s.pool)
    core = s.pool**2 + 1e-3 * s.streak
    ester = 1.3 * s.mottle(0.045, 0.25)
    pigment = 0.2 * s.mottle(0.06, 0.6)
    foam_cells = s.spots(s.shoulder, count(16, 1), 0.013, 0.011, None)
    pigment_grains = s.spots(s.shoulder + core, count(9, 0), 0.013, 0.011, None)
    crystals = (
        s.spots(core * _above(s.depth, 0.03, 0.01), count(11, 0), 0.045 if diseased else 0.012, 0.0075, None)
        * s.intima
    )
    deep = s.ring(s.inner_lamina - 0.035, 0.015) * (s.shoulder + core)
    plates = s.spots(deep, count(1.5, 0), 0.05, 0.022, s.tangent) * s.intima * diseased
    grains = s.spots(deep + 0.002 * s.media, count(8, 0.5), 0.01, 0.008, None)
    nuclei = s.spots(s.media + 0.4 * (s.adventitia + s.intima - s.pool), 110, 0.013, 0.006, s.tangent)
    vessels = s.spots(s.adventitia**4, count(5, 3), 0.02, 0.014, s.tangent)
    clot = s.spots(s.lumen**4 * _above(s.texture(0.15), 0.8, 0.1), count(22, 22), 0.011, 0.009, None)
    return [
        ({"cholesteryl ester": ester, "cholesterol": 0.2 * s.mottle(0.06, 0.4), "carotene": pigment}, lipid),
        ({"cholesteryl ester": 1.5, "triglyceride": 0.15}, 0.9 * foam_cells),
        ({"carotene": 1.2, "cholesteryl ester": 0.3}, 0.9 * pigment_grains),
        ({"cholesterol": 1.9}, 0.95 * crystals),
        ({"hydroxyapatite": 1.8 * s.mottle(0.03, 0.2)}, 0.95 * np.maximum(plates, grains)),
        ({"DNA": 1.0, "actin": 0.15}, 0.85 * nuclei),
        ({"haemoglobin": 1.1}, 0.9 * np.maximum(vessels, clot)),
    ]
