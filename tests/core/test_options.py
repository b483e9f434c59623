"""An option is declared once, and turns up everywhere."""

import inspect
import pickle
from typing import get_args

import numpy as np
import pytest
from support import FIXTURE, cli, zeroed

import photocd
from photocd.colour.settings import render_settings
from photocd.colour.spaces import SPACES
from photocd.colour.tones import TONES
from photocd.core.levels import LevelLike
from photocd.core.options import OPTIONS, SpaceName, ToneName


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option_is_a_documented_argument_and_a_flag(name):
    for function in (photocd.read, photocd.ImagePac.render, photocd.convert):
        assert inspect.signature(function).parameters[name].default == OPTIONS[name].default
        assert f"\n{name}: " in function.__doc__
    assert f"--{name} " in cli("convert", "--help").out


def test_a_mistyped_option_is_a_type_error(tmp_path):
    for call in (lambda: photocd.read(FIXTURE, exposur=1), lambda: photocd.convert(FIXTURE, tmp_path, exposur=1)):
        with pytest.raises(TypeError, match="'exposur'"):
            call()


def test_the_literal_types_list_every_name():
    assert set(get_args(ToneName)) == {"auto", *TONES} and set(get_args(SpaceName)) == set(SPACES)
    assert list(get_args(get_args(LevelLike)[1])) == [level.value for level in photocd.Level]


@pytest.mark.parametrize("tone", [*TONES, [0.1, 0.7, 0.9]])
def test_a_recipe_can_be_sent_to_a_worker(tone):
    settings, codes = render_settings({"tone": tone, "exposure": 1}), np.array([[10.0, 100, 200]])
    sent = pickle.loads(pickle.dumps(settings))
    assert np.array_equal(sent.tone.shape(codes), settings.tone.shape(codes)) and sent.correction.gains == (2, 2, 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: photocd.read(data, on_damage="conceal"),
        lambda data: photocd.open(data).render(on_damage="conceal"),
        lambda data: photocd.open(data).planes(on_damage="conceal"),
        lambda data: photocd.compare(data, FIXTURE, "base", on_damage="conceal"),
    ],
)
def test_a_damage_warning_points_at_the_callers_line(call):
    with pytest.warns(photocd.DamageWarning) as caught:
        call(zeroed(FIXTURE.read_bytes(), 200))
    assert (caught[0].filename, caught[0].lineno) == (__file__, call.__code__.co_firstlineno)
