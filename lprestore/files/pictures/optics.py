"""A microscope's optics, from the words in which its makers and Bio-Formats state them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from lprestore.files.pictures.metadata import Metadata, Optics, PixelSize, positive

TRANSMITTED = "transmitted light"
# Each kind of microscope with its spellings, in lower case and without spaces. The first match counts.
_MODALITIES = {
    TRANSMITTED: r"transmi|bright|darkfield|^dic$|phase|di\w*contrast|oblique|hoffman|polarized",
    "two-photon": r"(multi|two|2)photon|secondharmonic",
    "light sheet": r"spim|lightsheet",
    "STED": r"sted",
    "structured illumination": r"structured|^\w{0,2}sim$|apotome",
    "TIRF": r"tirf|totalinternal",
    "confocal": r"confocal|^lsm$|laserscan|spinningdis|sweptfield",
    "widefield": r"widefield|^camera$",
}
_TRANSMITTED_NAME = re.compile(
    r"(?i)(?<![a-z])(bf|dic|tl|t.?pmt|esid|transmi\w*|bright.?field)(?![a-z])|\b(td|ph[1-3]|trans)$|^phase"
)
_IMMERSIONS = {"oil": 1.515, "water": 1.333, "glyc": 1.47, "sili": 1.406, "air": 1.0, "dry": 1.0}
_OBJECTIVE = re.compile(r"(\d+(?:\.\d+)?) ?x ?/ ?(\d\.\d+)", re.IGNORECASE)
_STORED = [each.name for each in fields(Optics) if each.name not in ("is_deconvolved", "doubt")]
STORED_KEYS = {*_STORED, "confocal"}

# The endings of the keys in ImageJ's Info, as Bio-Formats copies them from each maker's files.
_INFO_KEYS = {
    "numerical_aperture": r"LensNA|Numerical ?Aperture|Objective ?(Lens )?NA",
    "immersion_index": r"Refracti(ve|on) ?Index1?",
    "emission_nm": r"Em(ission)? ?Wave ?length|Channel Wavelength Value",
    "excitation_nm": r"Ex(citation)? ?Wave ?length",
    "pinhole_airy": r"Pinhole(Size)?Airy",
    "medium": r"Immersion",
    "objective": r"Objective(\|Manufacturer\|Model| ?Name)?",
    "modality": r"Channel\|AcquisitionMode|Modality|DataSourceTypeName|productData observation",
    "contrast": r"Channel\|(ContrastMethod|IlluminationType)",
    "name": r"(?<!DisplaySetting\|)Channel[| ]?Name",
}
_SPINNING_DISK = re.compile(r"CSU-?(W1|X1|22|10)|spinning.?dis[ck]", re.IGNORECASE)


def modality_of(stated: object, *hints: object, name: str = "") -> str | None:
    """The kind of microscope. `stated` stands as it is if it is unknown here, and unknown `hints` do not."""
    words = [re.sub(r"[\W_]", "", str(each)).lower() for each in (stated or "", *hints)]
    known = (mode for mode, pattern in _MODALITIES.items() if any(re.search(pattern, each) for each in words))
    if _TRANSMITTED_NAME.search(name):
        return TRANSMITTED
    return next(known, None if words[0] in ("", "other", "fluorescence") else str(stated))


def immersion_of(medium: object) -> float | None:
    return next((index for name, index in _IMMERSIONS.items() if name in str(medium).lower()), None)


def of_objective(name: object) -> Optics:
    """What an objective's name tells, as in "Plan-Apochromat 63x/1.4 Oil"."""
    found = _OBJECTIVE.search(str(name))
    if found is None:
        return Optics()
    medium = re.sub(r"\bW\b", "water", str(name)[found.end() :])
    return Optics(positive(found[2]), immersion_of(medium), magnification=positive(found[1]))


def if_stated(channels: Iterable[Optics]) -> tuple[Optics, ...]:
    found = tuple(channels)
    return found if any(each != Optics(doubt=each.doubt) for each in found) else ()


def recorded(voxel: Iterable[float | None], names: Sequence[str], optics: Iterable[Optics]) -> Metadata:
    """What a microscope's file states. `voxel` is x, y and z in micrometres."""
    x, y, z = voxel
    return Metadata(
        light="linear",
        pixel_size=PixelSize(x, y or x, z) if x else None,
        channel_names=tuple(names) if any(names) else (),
        optics=if_stated(optics),
        from_microscope=True,
    )


def as_fields(optics: Sequence[Optics]) -> dict[str, str]:
    """For formats with no place for optics: each under its name here, with commas between the channels."""
    columns = {key: [getattr(each, key) or "" for each in optics] for key in _STORED}
    return {key: ",".join(map(str, values)) for key, values in columns.items() if any(values)}


def from_fields(stored: Mapping[str, Any]) -> tuple[Optics, ...]:
    columns = {key: str(stored[key]).split(",") for key in _STORED if key in stored}
    if isinstance(stored.get("confocal"), bool):  # as version 0.1 wrote it
        columns["modality"] = ["confocal" if stored["confocal"] else "widefield"]
    channels = []
    for index in range(max(map(len, columns.values()), default=0)):
        texts = {key: values[index % len(values)] for key, values in columns.items()}
        numbers: dict[str, Any] = {key: positive(text) for key, text in texts.items()}
        channels.append(replace(Optics(**numbers), modality=texts.get("modality") or None))
    return if_stated(channels)


def from_info(info: str, count: int, labels: str) -> tuple[Optics, ...]:
    """The optics of `count` channels in ImageJ's Info. The planes' `labels` tell which of them were kept."""
    total = int(found[1]) if (found := re.search(r"^ ?SizeC = (\d{1,4})", info, re.MULTILINE)) else count
    labelled = list(dict.fromkeys(int(number) for number in re.findall(r"\bc:(\d{1,4})/", labels)))
    numbers = labelled if len(labelled) == count else list(range(1, count + 1))
    is_placed = len(labelled) == count or total == count
    lines = re.findall(r"^(.{1,200}?)(?: #0*(\d{1,4}))? = (.*?)\r?$", info, re.MULTILINE)
    stated = {
        name: [(int(at or 0), value) for key, at, value in lines if re.search(f"(?i)\\b({ending})$", key)]
        for name, ending in _INFO_KEYS.items()
    }
    unclear = set()

    def value(name: str, channel: int) -> str:
        """Numbered values go to the channels in turn. Otherwise the first serves all."""
        entries = [text for _, text in stated[name]]
        own = [text for number, text in stated[name] if number == channel]
        if own and is_placed and max(number for number, _ in stated[name]) == total:
            return str(own[0])
        if len(set(entries)) > 1 and name in ("numerical_aperture", "emission_nm", "modality"):
            unclear.add(name.removesuffix("_nm").replace("_", " "))
        return entries[0] if entries and name not in ("name", "contrast") else ""

    has_disk, has_pinhole, channels = _SPINNING_DISK.search(info), re.search("(?i)confocal|pinhole", info), []
    for channel in numbers:
        texts = {name: value(name, channel) for name in _INFO_KEYS}
        lens = of_objective(texts["objective"])
        hint = "confocal" if has_disk or (has_pinhole and not texts["modality"]) else ""
        optics = Optics(
            positive(texts["numerical_aperture"]) or lens.numerical_aperture,
            positive(texts["immersion_index"]) or immersion_of(texts["medium"]) or lens.immersion_index,
            positive(texts["emission_nm"]),
            positive(texts["excitation_nm"]),
            modality_of(texts["modality"], texts["contrast"], hint, name=texts["name"]),
            positive(texts["pinhole_airy"]),
        )
        channels.append(optics)
    doubt = f"ImageJ's Info has several values for the {' and '.join(sorted(unclear))}, and the first is used"
    return if_stated(replace(each, doubt=doubt if unclear else "") for each in channels)
