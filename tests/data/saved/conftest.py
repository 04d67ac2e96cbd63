import io
import json
import zipfile
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal


@pytest.fixture(scope="session")
def assert_same():
    def check(one, other):
        if is_dataclass(one):
            assert type(one) is type(other)
            for field in fields(one):
                check(getattr(one, field.name), getattr(other, field.name))
        elif isinstance(one, tuple):
            assert isinstance(other, tuple)
            for pair in zip(one, other, strict=True):
                check(*pair)
        elif isinstance(one, str):
            assert (type(one), one) == (type(other), other)
        else:
            assert_array_equal(one, other, strict=isinstance(one, np.ndarray))

    return check


@pytest.fixture(scope="session")
def rewritten(make):
    """An upload of a saved analysis, after `change(index, members)`."""

    def rewrite(content, change):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        index = json.loads(members["automodal.json"])
        change(index, members)
        return "a", make.zip({**members, "automodal.json": json.dumps(index)})

    return rewrite
