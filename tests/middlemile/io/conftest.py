import pytest
from middlemile.io.samples import write_folder

from rkodist.middlemile.io import read_network


@pytest.fixture(scope="session")
def sample_network(tmp_path_factory):
    return read_network(write_folder(tmp_path_factory.mktemp("sample")))
