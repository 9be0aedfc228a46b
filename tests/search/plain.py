"""A generation of EDE_con in plain Python, from the paper's equations.

It draws its random numbers in the order that the kernels do, so the two can be compared exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

LEVELS = (np.arange(1024) + 0.5) / 1024
NORMAL, CAUCHY = stats.norm.ppf(LEVELS), stats.cauchy.ppf(LEVELS)


class SplitMix:
    def __init__(self, state):
        self.state = int(state)

    def word(self):
        self.state = word = (self.state + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    def below(self, limit):
        return int((self.word() >> 11) / 2**53 * limit)

    def choice(self, options):
        return options[self.below(len(options))]

    def bytes(self, count):
        words = [self.word() for _ in range(math.ceil(count / 8))]
        return np.array(words, np.uint64).tobytes()[:count]


class Member(NamedTuple):
    genes: tuple
    objective: float
    violation: float


class Trial(NamedTuple):
    parent: int
    scale: float
    crossover: float
    genes: tuple


def deb(member, tolerance):
    """A key that sorts the feasible by objective, and after them the rest by violation."""
    if member.violation <= tolerance:
        return 0.0, member.objective
    return member.violation, member.objective


def gain(before, after):
    return (before - after) / max(abs(before), abs(after)) if after < before else 0.0


def portion(mine, theirs):
    if mine > 0 and theirs > 0:
        return mine / (mine + theirs)  # Eqs. 41 and 42 as printed
    return 0.5 if mine == theirs else 0.5 + 0.5 * (mine - theirs) / (abs(mine) + abs(theirs))


class Plain:
    def __init__(self, members, archive, memory, slot, share, state, lower, upper):
        self.members, self.archive, self.memory, self.slot = members, archive, memory, slot
        self.share, self.random, self.lower, self.upper = share, SplitMix(state), lower, upper

    def propose(self, best_first):
        size, random = len(self.members), self.random
        dealt = []
        for member in range(size):  # Fisher and Yates's shuffle
            dealt.append(member)
            place = random.below(member + 1)
            dealt[member], dealt[place] = dealt[place], dealt[member]
        split = min(size - 1, max(1, math.floor(self.share * size + 0.5)))
        self.groups = dealt[:split], dealt[split:]
        elite = best_first[: max(2, math.floor(size / 4 + 0.5))]
        return [self.breed(parent, elite) for parent in dealt]

    def breed(self, parent, elite):
        random = self.random
        mean_scale, mean_crossover = random.choice(self.memory)
        while (scale := min(1.0, mean_scale + 0.1 * random.choice(CAUCHY))) <= 0:
            pass
        crossover = float(np.clip(mean_crossover + 0.1 * random.choice(NORMAL), 0, 1))
        living = [member.genes for member in self.members]
        pool = living + self.archive if parent in self.groups[0] else living
        best = living[random.choice(elite)]
        first = random.choice([row for row in range(len(living)) if row != parent])
        second = random.choice([row for row in range(len(pool)) if row not in (parent, first)])
        coins, forced = random.bytes(len(best)), random.below(len(best))
        child = list(living[parent])
        for gene, own in enumerate(living[parent]):
            if coins[gene] < round(256 * crossover) or gene == forced:
                value = own + scale * (best[gene] - own + pool[first][gene] - pool[second][gene])
                if value < self.lower[gene]:
                    value = (own + self.lower[gene]) / 2
                elif value > self.upper[gene]:
                    value = (own + self.upper[gene]) / 2
                child[gene] = value
        return Trial(parent, scale, crossover, tuple(child))

    def select(self, trials, children, size, tolerance):
        room, successes = int(1.4 * len(self.members)), []
        for trial, child in zip(trials, children, strict=True):
            parent = self.members[trial.parent]
            if deb(child, tolerance) < deb(parent, tolerance):
                violations = [max(each.violation, tolerance) for each in (parent, child)]
                weight = gain(*violations) + gain(parent.objective, child.objective)
                successes.append((weight, trial.scale, trial.crossover))
                if len(self.archive) < room:
                    self.archive.append(parent.genes)
                else:
                    self.archive[self.random.below(room)] = parent.genes
            if deb(child, tolerance) <= deb(parent, tolerance):
                self.members[trial.parent] = child
        if successes:
            weights, scales, crossovers = np.transpose(successes)
            lehmer = np.sum(weights * scales**2) / np.sum(weights * scales)
            self.memory[self.slot] = lehmer, np.average(crossovers, weights=weights)
            self.slot = (self.slot + 1) % len(self.memory)
        self.share_out(tolerance)
        self.members = sorted(self.members, key=lambda member: deb(member, tolerance))[:size]
        while len(self.archive) > int(1.4 * size):
            self.archive[self.random.below(len(self.archive))] = self.archive[-1]
            self.archive.pop()

    def share_out(self, tolerance):
        bests, diversities = [], []
        for group in self.groups:
            members = [self.members[row] for row in group]
            best = min(members, key=lambda member: deb(member, tolerance))
            surveyed = members[:8] if len(best.genes) > 100 else members
            steps = np.subtract([each.genes for each in surveyed], best.genes)
            bests.append(best)
            diversities.append(np.linalg.norm(steps / (self.upper - self.lower), axis=1).mean())
        costs = [best.objective for best in bests]
        if deb(bests[0], tolerance)[0] != deb(bests[1], tolerance)[0]:
            costs = [best.violation for best in bests]
        # Eq. 43, for each operator against the other.
        indices = [portion(*diversities[::way]) + 1 - portion(*costs[::way]) for way in (1, -1)]
        self.share = max(0.1, min(0.9, indices[0] / sum(indices)))  # Eq. 44
        self.diversity = np.average(diversities, weights=[len(group) for group in self.groups])
