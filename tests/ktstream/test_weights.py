"""The weights file names what it was trained for."""

import json

import numpy as np
import pytest

from ktstream._core.mixing.weights import SHIPPED, load_weights, read_weights


def test_the_shipped_weights_say_where_they_came_from():
    about = read_weights(SHIPPED).about
    assert isinstance(about["seed"], int)
    assert len(about["commit"]) >= 40


@pytest.mark.parametrize("kind", ["features", "outputs"])
@pytest.mark.parametrize(
    ("change", "cause"), [(lambda names: names[::-1], "their order"), (lambda names: ["x", *names[1:]], "x")]
)
def test_weights_for_other_features_or_outputs_are_refused(tmp_path, kind, change, cause):
    arrays, about = read_weights(SHIPPED)
    np.savez(tmp_path / "other.npz", about=json.dumps(about | {kind: change(about[kind])}), **arrays)
    with pytest.raises(ValueError, match=rf"other {kind} \(.*{cause}\)"):
        load_weights(tmp_path / "other.npz")
