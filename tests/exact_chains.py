"""Exact fixation probabilities on a few players, under the rule fermi-one-way with one update."""

import itertools

import numpy as np


def persuasion(parameters, strategies, learner, teacher):
    """The exact chance of copying, from the characteristic function of the lead in payoff.

    Chains are independent, so that is a product over the starters. b and c are whole, and so is
    the lead; beyond ±256 it has no mass to speak of.
    """
    network, angles = parameters.network, 2 * np.pi * np.fft.fftfreq(512)
    helping = network.adjacency(network.shares()).toarray()
    p, q = (np.array([getattr(one, name) for one in strategies]) for name in "pq")
    side = np.eye(network.n)[teacher] - np.eye(network.n)[learner]
    change = parameters.b * side - parameters.c * side[:, None]
    hops = helping * np.exp(1j * angles[:, None, None] * change)
    chains = np.linalg.solve(np.eye(network.n) - hops * p, (hops @ (1 - p))[..., None])[..., 0]
    chances = np.fft.fft((1 - q + q * chains).prod(axis=1)).real / 512
    return chances @ (1 + np.tanh(parameters.beta * np.fft.fftfreq(512, 1 / 512) / 2)) / 2


def exact_fixation(parameters, chance):
    network = parameters.network
    states = list(itertools.product([1, 0], repeat=network.n))  # 0 is the mutant
    moves = np.zeros((len(states), len(states)))
    links = list(zip(network.sources(), network.targets, network.shares(), strict=True))
    for (row, state), (learner, teacher, share) in itertools.product(enumerate(states), links):
        if state[learner] != state[teacher]:
            strategies = [parameters.population[code] for code in state]
            after = row ^ 1 << (network.n - 1 - int(learner))
            moves[row, after] += share * chance(parameters, strategies, learner, teacher)
    system = (np.diag(moves.sum(axis=1)) - moves)[1:-1]
    fixes = np.linalg.solve(system[:, 1:-1], -system[:, -1])
    return fixes[2 ** np.arange(network.n) - 1].mean()
