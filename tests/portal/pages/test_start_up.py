import subprocess
import sys


def test_the_routes_load_without_the_signal_processing():
    script = "import django, sys; django.setup(); import portal.urls; print('scipy.signal' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
