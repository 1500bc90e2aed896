import pytest

from tests.support.track_files import TrackFiles


@pytest.fixture
def files(tmp_path):
    return TrackFiles(tmp_path)
