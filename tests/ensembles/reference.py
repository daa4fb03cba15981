"""Slow, plain twins of what the ensembles are checked with."""

import numpy as np
from scipy.linalg import hadamard


def family_moments(state):
    """Return m_x = Σ_z ⟨P_{x,z}⟩⁴ for every x."""
    state = np.asarray(state)
    basis = np.arange(len(state))
    products = state.conj() * state[basis[:, None] ^ basis]
    return (np.abs(products @ hadamard(len(state))) ** 4).sum(axis=1)


def entropy(state):
    moments = family_moments(state)
    return -np.log2(moments.sum() / len(moments))
