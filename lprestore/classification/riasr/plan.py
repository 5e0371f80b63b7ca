"""RIASR's settings, resolved."""

from dataclasses import dataclass

from lprestore.classification.coding import Coding
from lprestore.classification.dictionary import Dictionary
from lprestore.classification.riasr.admm import AdmmCoding
from lprestore.classification.riasr.apg import ApgCoding
from lprestore.classification.riasr.neighbours import Edges
from lprestore.core.arrays import Float32

_CODINGS = {"admm": AdmmCoding, "apg": ApgCoding}


@dataclass(frozen=True)
class Riasr:
    edges: Edges
    algorithm: str
    solver: str
    iterations: int | None

    def start(self, dictionary: Dictionary, samples: Float32) -> Coding:
        return _CODINGS[self.algorithm](dictionary, samples, self.edges, self.solver, self.iterations)
