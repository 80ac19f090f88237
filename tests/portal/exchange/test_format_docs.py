import obspy
import pytest

from tests.doc_examples import examples
from tests.portal.exchange.documented import add_example_data


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Checksum differs only in absolute value")
def test_the_examples_of_formats_and_autodrm_work(arraywatch, live_server, tmp_path):
    code = "from tests.portal.exchange.documented import add_example_data; add_example_data()"
    assert arraywatch("shell", "-c", code).returncode == 0
    add_example_data()
    home, printed = tmp_path / "home", ""
    for example in [*examples("formats.md"), *examples("autodrm.md")]:
        printed += example.run(tmp_path, live_server.url, ARRAYWATCH_HOME=home)
    for words in "ARCES Pn 230.0 13.899", "2019-01-01T00:27:50.000Z", "This is the AutoDRM", "6 Trace(s)", "1 Event(s)":
        assert words in printed
    assert obspy.read_events(tmp_path / "reviewed.ims")[0].origins[0].creation_info.author == "NAO"
    assert (tmp_path / "bulletin.assoc").read_text().count("ARCES") == 2
