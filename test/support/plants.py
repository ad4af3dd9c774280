"""Plant files for the R4, with figures drawn around those of examples/plant.yaml."""

import numpy as np
import yaml


def random_plant(file, seed):
    """Write a plant whose drive does not know its own timing, and return its keys."""
    random = np.random.default_rng(seed)
    rate = int(random.choice([1000, 1000, 2000]))
    keys = {
        "version": 1,
        "robot": "r4",
        "rate": rate,
        "delay": random.uniform(0.5, 1.6) / rate,
        "torque_lag": random.uniform(0.1, 0.6) / rate,
        "encoder_bits": int(random.integers(18, 23)),
        "friction": random.uniform(0.5, 4, 4).tolist(),
        "damping": random.uniform(0.03, 0.2, 4).tolist(),
        "mass_error": random.uniform(-0.1, 0.1),
        "timing_known": False,
    }
    file.write_text(yaml.safe_dump(keys))
    return keys
