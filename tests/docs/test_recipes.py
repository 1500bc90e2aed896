"""The recipes that go on from the shop, taken from their pages."""

import pytest

from streamseg.files.read import read_tracks
from tests.docs.reading import Reader, as_installed, blocks_of, shell


@pytest.mark.usefixtures("model")  # training it compiles the kernels
def test_a_door_is_counted_audited_corrected_saved_and_forgotten(tmp_path, monkeypatch):
    with Reader(as_installed(tmp_path, monkeypatch)) as reader:
        for page in ("door.md", "audit.md", "correcting.md", "backup.md"):
            reader.follow(blocks_of(page))
        assert shell("streamseg passages --camera shop", tmp_path).stdout == "id,t,x,y\n"
    assert 100 < len(read_tracks([tmp_path / "door.csv"]).points.ids) < 250
    assert "<strong>Pass</strong>" in (tmp_path / "audit.html").read_text()
