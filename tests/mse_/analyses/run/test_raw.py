import numpy as np

from mse._results.raw import Piece, Place, RawFile


def test_zeros_replace_what_an_earlier_attempt_wrote(tmp_path):
    path = tmp_path / "numbers"
    with path.open("wb") as file:
        file.seek(10**6)
        file.write(b"end")
    raw = RawFile(path, {"x": Place(64, (4, 5000, 3), "<f8")})
    first = raw.write([Piece("x", (2, 100), np.ones((2000, 3)))])
    assert raw.rows("x", 2)[99:101].tolist() == [[0, 0, 0], [1, 1, 1]]
    second = raw.write([Piece("x", (om, 100), np.zeros((2000, 3))) for om in (1, 2)])
    assert not np.fromfile(path, np.uint8, 10**6).any()
    assert (raw.holds(first), raw.holds(second)) == (False, True)
