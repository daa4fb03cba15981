import pytest


@pytest.fixture(autouse=True)
def _draw_off_screen():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    yield
    pyplot.close("all")
