import dataclasses

import pytest

import rkodist
from rkodist.search.budget import Limits
from rkodist.search.engines import BUILT_IN
from rkodist.storage.files import write_atomically
from rkodist_cluster.pool_settings import Pool

SETTINGS = [
    (kind, field)
    for kind in (*BUILT_IN.values(), rkodist.Migration, Pool, Limits)
    for field in dataclasses.fields(kind)
]


@pytest.mark.parametrize(("kind", "field"), SETTINGS, ids=lambda part: getattr(part, "name", ""))
def test_a_setting_of_the_wrong_type_is_named(kind, field):
    may_be_none = "None" in str(field.type)
    for value in ["high", True, [1], float("nan"), *([] if may_be_none else [None])]:
        with pytest.raises(rkodist.InputError, match=field.name):
            kind(**{field.name: value})


@pytest.mark.parametrize("parent", ["missing", "file"])
def test_a_file_without_a_folder_is_refused_with_that_remedy(tmp_path, parent):
    (tmp_path / "file").touch()
    with pytest.raises(rkodist.RunError, match="Make its folder"):
        write_atomically(tmp_path / parent / "plan.csv", b"")
