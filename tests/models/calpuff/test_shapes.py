"""Quadrilaterals are shared within a build, but only by sources of the same shape."""

import pytest
import shapely
from support.files import one_emitter

import emisfact
from emisfact.common.reuse import reusing_results
from emisfact.models.calpuff.write import shapes

X, Y = 583000, 4815000


def pieces(geometry, **columns):
    source = {"id": "A", "wkt": geometry, "height": 1, **columns}
    return [piece.model for piece in one_emitter(sources=[source]).plan("calpuff5").pieces]


@reusing_results()
def test_a_line_of_another_width_gets_its_own_area():
    line = shapely.LineString([(X, Y), (X, Y + 1000)])
    sizes = [pieces(line, width=width)[0].size for width in (10, 20)]
    assert sizes == pytest.approx([10_000, 20_000], rel=0.01)


@reusing_results()
def test_sources_of_one_shape_keep_their_own_parameters():
    square = shapely.box(X, Y, X + 125, Y + 125)
    (low,), (high,) = pieces(square), pieces(square, height=7)
    assert low.points == high.points
    assert (low.parameters.height, high.parameters.height) == (1, 7)


def test_a_shape_that_the_model_cannot_hold_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(shapes, "_TRUSTED_AREA", 0)
    with pytest.raises(emisfact.InputError, match="cannot hold the shape of 'A'"):
        pieces(shapely.box(X, Y, X + 125, Y + 125))
