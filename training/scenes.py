"""Sharp scenes for the simulated camera: crops of photographs, drawn shapes, rooms, text and textures."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import matplotlib
import numpy as np
import skimage.data
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from lprestore.core.arrays import Float32
from training.made_things import glossy_things, room, smooth_noise

# The astronaut, the camera, the cat and the coffee are left out, because the tests measure on them.
_FREE_PICTURES = "brick.png", "grass.png", "gravel.png", "coins.png", "rocket.jpg", "motorcycle_left.png"
_FONTS = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "STIXGeneralItalic"
_LETTERS = list("eeettaaooiinnsshrrdlcumwfgypbvk0123456789ETAOSHRMW.,")


class Scenes:
    def __init__(self, folder: Path) -> None:
        photographs = sorted(path for path in folder.iterdir() if path.suffix in (".jpg", ".png", ".webp"))
        self._paths = photographs + [Path(skimage.data.data_dir, name) for name in _FREE_PICTURES]

    def draw(self, random: Generator, shape: tuple[int, int]) -> Float32:
        """(rows, columns, 3) of sRGB values from 0 to 1."""
        shares: dict[Callable[[Generator, tuple[int, int]], Image.Image], float] = {
            self._photograph: 0.44,
            self._collage: 0.1,
            self._page: 0.06,
            self._texture: 0.13,
            partial(self._made, room): 0.18,
            partial(self._made, glossy_things): 0.09,
        }
        make = list(shares)[random.choice(len(shares), p=list(shares.values()))]
        scene = np.asarray(make(random, shape[::-1]), np.float32) / 255
        if random.random() < 0.07:  # fog, which is thicker in the distance
            distance = np.linspace(random.normal(0, 3), random.normal(0, 3), shape[0], dtype=np.float32)
            fog = (1 / (1 + np.exp(distance[:, None] + 0.5 * smooth_noise(random, shape, 3))))[..., None]
            scene += fog * (random.uniform(0.5, 0.95) - scene)
        return scene

    def _made(
        self, make: Callable[..., Image.Image], random: Generator, size: tuple[int, int]
    ) -> Image.Image:
        """In a photograph's colours and with a trace of its detail. Half have pieces of it in them."""
        photograph = self._crop(random, size)
        gray = np.asarray(photograph.convert("L"), np.float32)
        detail = gray - ndimage.uniform_filter(gray, 7)
        grain = 0.002 * 25 ** random.random() * detail / (detail.std() + 1)
        palette = np.reshape(photograph.resize((12, 12)), (-1, 3)) * 0.8 + random.uniform(0, 70, (144, 1))
        scene = make(random, palette.astype(np.float32), grain)
        for _ in range(random.integers(2) * random.integers(1, 5)):
            left, top, across, down = (
                (random.random(4) * [*size, size[0] / 3, size[1] / 3]).astype(int).tolist()
            )
            scene.paste(photograph.crop((left, top, left + across + 1, top + down + 1)), (left, top))
        return scene

    def _photograph(self, random: Generator, size: tuple[int, int]) -> Image.Image:
        """The most detailed of one to three crops, since people point a camera at something."""
        return max((self._crop(random, size) for _ in range(random.integers(1, 4))), key=_detail)

    def _crop(self, random: Generator, size: tuple[int, int]) -> Image.Image:
        picture = _opened(self._paths[random.integers(len(self._paths))])
        if turn := random.integers(8):
            picture = picture.transpose(Image.Transpose(turn - 1))
        most = min(picture.width / size[0], picture.height / size[1])
        if most < 1:
            lacks = [(0, max(size[1] - picture.height, 0)), (0, max(size[0] - picture.width, 0)), (0, 0)]
            picture, most = Image.fromarray(np.pad(picture, lacks, "symmetric")), 1
        reduction = min(most, 3) ** random.uniform(0.2, 1)
        width, height = reduction * size[0], reduction * size[1]
        left, top = (
            random.uniform(0, max(room, 0)) for room in (picture.width - width, picture.height - height)
        )
        box = left, top, min(left + width, picture.width), min(top + height, picture.height)
        return picture.resize(size, Image.Resampling.LANCZOS, box)

    def _collage(self, random: Generator, size: tuple[int, int]) -> Image.Image:
        """Dead leaves (Lee, Mumford and Huang 2001) over a photograph: blobs, boxes, lines and signs."""
        double = 2 * size[0], 2 * size[1]
        layer = Image.new("RGBA", double)
        pen, palette = ImageDraw.Draw(layer), np.asarray(self._crop(random, (48, 48))).reshape(-1, 3)
        slant = random.normal(0, 0.15)
        for _ in range(int(10 ** random.uniform(1.3, 3.2))):
            shade = palette[random.integers(len(palette))] + random.normal(0, 35) + random.normal(0, 10, 3)
            colour = (*np.clip(shade, 0, 255).astype(int).tolist(), int(random.uniform(170, 256)))
            x, y = random.uniform(0, double)
            across, down = min(6 / random.uniform(1e-4, 1) ** 0.8, size[0] / 2) * random.uniform(0.3, 1.5, 2)
            shape = random.integers(7)
            if shape < 3:
                pen.ellipse((x - across, y - down, x + across, y + down), colour)
            elif shape < 5:
                corners = (-across, -down), (across, -down), (across, down), (-across, down)
                pen.polygon([(x + a + slant * b / 3, y + b + slant * a) for a, b in corners], colour)
            elif shape < 6:
                pen.line((x, y, *random.normal((x, y), 4 * across)), colour, random.integers(1, 7))
            else:
                pen.text((x, y), _word(random), colour, _font(random, np.clip(2 * down, 18, 120)))
        layer, ground = layer.reduce(2), self._photograph(random, size)
        ground.paste(layer, mask=layer)
        return ground

    def _texture(self, random: Generator, size: tuple[int, int]) -> Image.Image:
        """Grain with few edges, as a wall has, or drawn out as waves and wood are; and an object on it."""
        stretch = random.permutation([1, 1 if random.random() < 0.65 else random.uniform(1.5, 6)])
        scales = [random.uniform(0.4, 1.3) * 2.2**octave * stretch for octave in range(3)]
        noises = (
            ndimage.gaussian_filter(random.standard_normal(size[::-1], np.float32), each) for each in scales
        )
        grain = sum(random.random() ** (1 + octave) * each / each.std() for octave, each in enumerate(noises))
        if random.random() < 0.5:  # a relief, lit from one side
            grain = grain + random.uniform(0.5, 2) * (
                grain - np.roll(grain, random.integers(-2, 3, 2), (0, 1))
            )
        photograph = np.asarray(self._photograph(random, size), np.float32)
        detail = photograph.mean(axis=2) - ndimage.gaussian_filter(
            photograph.mean(axis=2), random.uniform(2, 8)
        )
        share = random.random()
        grain = share * grain / grain.std() + (1 - share) * np.tanh(detail / (detail.std() + 1e-3))
        ground = random.uniform(70, 170) + random.uniform(0, 0.3) * (photograph - photograph.mean())
        texture = ground + random.uniform(10, 45) * (grain / grain.std())[..., None]
        top, left, rows, columns = (random.random(4) * [*size[::-1], size[1] / 2, size[0] / 2]).astype(int)
        texture[top : top + rows, left : left + columns] = photograph[top : top + rows, left : left + columns]
        return Image.fromarray(texture.clip(0, 255).astype(np.uint8))

    def _page(self, random: Generator, size: tuple[int, int]) -> Image.Image:
        paper, ink = random.uniform(150, 265), random.uniform(-10, 80)
        if random.random() < 0.15:
            paper, ink = ink, paper
        letters, height = Image.new("L", size), 9 * 6 ** random.random()
        font, top = _font(random, height), random.uniform(0, 30)
        while top < size[1]:
            words = " ".join(_word(random) for _ in range(int(size[0] / height / random.uniform(2.5, 4)) + 1))
            ImageDraw.Draw(letters).text((random.uniform(0, 25), top), words, 255, font)
            top += height * (1.3 if random.random() < 0.85 else 3)
        letters = letters.rotate(random.normal(0, 4) * random.integers(2), Image.Resampling.BICUBIC)
        shading = Image.fromarray(random.normal(1, 0.06, (3, 3)).astype(np.float32)).resize(size)
        gray = (paper + (ink - paper) * (np.asarray(letters) / 255)) * np.asarray(shading)
        return Image.fromarray(np.clip(gray[..., None] * random.normal(1, 0.03, 3), 0, 255).astype(np.uint8))


@cache
def _opened(path: Path) -> Image.Image:
    return Image.open(path).convert("RGB")


def _detail(picture: Image.Image) -> float:
    return float(np.sqrt(np.abs(np.diff(np.asarray(picture.convert("L"), np.float32)[::4]))).mean())


def _font(random: Generator, height: float) -> ImageFont.FreeTypeFont:
    return _loaded_font(str(random.choice(_FONTS)), round(height))


@cache
def _loaded_font(name: str, height: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"), height)


def _word(random: Generator) -> str:
    return "".join(random.choice(_LETTERS, random.integers(2, 9)))
