"""What the sampling kernel asks of a shape: a square, or the rectangle of a translated scheme.

The model's type picks one when the kernel is compiled, so neither pays for the other.
"""

from collections.abc import Callable
from typing import Any

from gumbelkit.compute.kernels.jit import by_type
from gumbelkit.engine.squares import emission, rectangle, square

AnyModel = square.Model | rectangle.CodonModel


def _either(
    for_square: Callable[..., Any], for_rectangle: Callable[..., Any], forceinline: bool = True
) -> Callable[..., Any]:
    return by_type({square.Model: for_square, rectangle.CodonModel: for_rectangle}, forceinline)


cell_fields = _either(square.cell_fields, rectangle.cell_fields)
start = _either(square.start, rectangle.start)
grow = _either(square.grow, rectangle.grow)
rescale = _either(square.rescale, rectangle.rescale)
prune = _either(square.prune, rectangle.prune)
survey = _either(square.survey, rectangle.survey)
draw_letters = _either(emission.draw_letters, emission.draw_codons, forceinline=False)
