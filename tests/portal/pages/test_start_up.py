import subprocess
import sys


def test_the_routes_load_without_the_signal_processing():
    script = "import django, sys; django.setup(); import portal.urls; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "portal.urls" in loaded
    assert not loaded & {"scipy", "numba", "obspy", "sklearn", "openpyxl"}


def test_the_stages_load_without_the_slowest_parts_of_scipy():
    script = "import django, sys; django.setup(); import portal.operations.pipeline; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "portal.operations.stages" in loaded
    assert not loaded & {"scipy.signal", "scipy.stats", "scipy.interpolate", "scipy.optimize", "scipy.spatial", "obspy"}
