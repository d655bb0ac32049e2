import numpy as np
import pytest

from rkodist import InputError, decoders

KEYS = np.array([0.7, 0.1, 0.4, 0.9])
OPTIONS = np.array([1, 2, 3, 10])


def test_each_decoder_on_keys_that_a_reader_can_follow():
    assert decoders.permutation(KEYS).tolist() == [1, 2, 0, 3]
    assert decoders.subset(KEYS).tolist() == [False, True, True, False]
    assert decoders.subset(KEYS, size=3).tolist() == [True, True, True, False]
    assert decoders.choice(KEYS, OPTIONS).tolist() == [0, 0, 1, 9]
    assert decoders.in_range(KEYS, -10, 10) == pytest.approx([4, -8, -2, 8])


@pytest.mark.parametrize(
    ("decode", "encode"),
    [
        (decoders.permutation, decoders.encode_permutation),
        (decoders.subset, decoders.encode_subset),
        (lambda keys: decoders.subset(keys, 3), decoders.encode_subset),
        (lambda keys: decoders.choice(keys, OPTIONS), lambda chosen: decoders.encode_choice(chosen, OPTIONS)),
        (lambda keys: decoders.in_range(keys, 1, OPTIONS), lambda x: decoders.encode_in_range(x, 1, OPTIONS)),
    ],
)
def test_decoding_an_encoded_batch_returns_it(decode, encode):
    solutions = decode(np.random.default_rng(0).random((50, 4)))
    keys = encode(solutions)
    assert 0 <= keys.min() <= keys.max() < 1
    assert np.allclose(decode(keys), solutions)


@pytest.mark.parametrize(
    "call",
    [
        lambda: decoders.encode_permutation([1, 2, 3]),
        lambda: decoders.encode_subset([0, 2]),
        lambda: decoders.encode_choice([3], 3),
        lambda: decoders.encode_in_range([2.0], 0, 1),
        lambda: decoders.subset(KEYS, 5),
        lambda: decoders.choice(KEYS, 0),
    ],
)
def test_what_has_no_keys_is_refused(call):
    with pytest.raises(InputError):
        call()
