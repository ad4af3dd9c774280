import pickle

import numpy as np

from pkm_core.arrays import as_floats


def test_floats_are_not_copied_for_an_equal_dtype_as_cached_kernels_return():
    values = np.ones(3).view(pickle.loads(pickle.dumps(np.dtype(float))))
    assert as_floats(values, "pose") is values


def test_floats_of_the_other_byte_order_are_converted():
    values = as_floats(np.array([1.5, 2], np.dtype(float).newbyteorder()), "pose")
    assert (values.dtype.isnative, values.tolist()) == (True, [1.5, 2])
