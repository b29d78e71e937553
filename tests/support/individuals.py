"""An individual-based simulation of a fished population, sharing no code with the model.

Every fish has its own length at age 0 and asymptotic length. It also has its own fixed quantile for
each fleet, and is open to the fleet whenever the chance of being killed, at its true length,
exceeds that quantile: so a fish that has become vulnerable stays so as it grows. Past the age or
length ``afresh`` that no longer holds (the model's assumption 7), and the quantile is drawn again
every year.

An individual stands for a ``number`` of like fish, which deaths reduce: that keeps sampling noise
well below the differences that the tests look for.
"""

import numpy as np
import pandas as pd

INDIVIDUALS_A_COHORT = 12_000


def logistic(length, middle, diff):
    return 1 / (1 + 19.0 ** np.clip((middle - length) / diff, -200, 200))


def simulate_individuals(
    *, recruits, oldest, growth, mortality, compensation, maturity, multiplier, fleets, limits,
    discard_mortality, harvest, deviations, afresh, seed=1,
):  # fmt: skip
    """``fleets`` are vulnerability functions; ``limits`` and ``harvest`` have a row a year.

    Harvests are in tonnes for a population with this many ``recruits``. Returns a table by year,
    and the lengths and ages of the first fleet's landings in the last year.
    """
    rng = np.random.default_rng(seed)
    first, first_sd, last, final_sd, k = growth
    final = (last - first * np.exp(-k * oldest)) / (1 - np.exp(-k * oldest))

    def born(number, age):
        n = INDIVIDUALS_A_COHORT
        return pd.DataFrame(
            {
                "age": age,
                "number": number / n,
                "first": rng.normal(first, first_sd, n),
                "final": rng.normal(final, final_sd, n),
                **{f"quantile{f}": rng.random(n) for f in range(len(fleets))},
            }
        )

    def measured(fish):
        age = np.minimum(fish["age"].to_numpy(), oldest)
        length = (fish["final"] - (fish["final"] - fish["first"]) * np.exp(-k * age)).to_numpy()
        return age, length, 1e-8 * np.maximum(length, 0) ** 3

    unfished = recruits * np.exp(-mortality * np.arange(oldest + 1))
    unfished[-1] /= 1 - np.exp(-mortality)
    fish = pd.concat([born(number, age) for age, number in enumerate(unfished)])
    age, _, tonnes = measured(fish)
    unfished_eggs, rows = fish["number"].to_numpy() @ (tonnes * maturity[age]), []
    for t, (catches, (shortest, longest)) in enumerate(zip(harvest, limits, strict=True)):
        age, length, tonnes = measured(fish)
        legal = logistic(length, shortest, 1.5) * logistic(-length, -longest, 1.5)
        before = fish["number"].to_numpy()
        alive = before.copy()
        # Each fleet fishes in small steps, taking a part of its harvest in each.
        steps, landings = 8, np.zeros(len(fish))
        dying = [curve(length) * (legal + discard_mortality * (1 - legal)) for curve in fleets]
        past_threshold = (age >= afresh[0]) | (length > afresh[1])
        quantiles = [
            np.where(past_threshold, rng.random(len(fish)), fish[f"quantile{f}"])
            for f in range(len(fleets))
        ]
        open_to = [(q < d) * multiplier[age] for q, d in zip(quantiles, dying, strict=True)]
        landed_share = legal / (legal + discard_mortality * (1 - legal))
        for _ in range(steps):
            for f, catch in enumerate(catches):
                caught = alive * open_to[f]
                caught *= catch / steps / (caught * landed_share * tonnes).sum()
                alive -= caught
                landings += caught * landed_share * (f == 0)
        eggs = (tonnes * maturity[age] * np.sqrt(before * alive)).sum() / unfished_eggs
        rows.append({"spawning": eggs, **dict(enumerate(np.bincount(age, before)))})
        if t == len(harvest) - 1:
            return pd.DataFrame(rows), pd.DataFrame({"age": age, "length": length, "n": landings})
        fish = fish.assign(number=alive * np.exp(-mortality))
        young = recruits * compensation * eggs / (1 + (compensation - 1) * eggs)
        fish = pd.concat(
            [fish.assign(age=fish["age"] + 1), born(young * np.exp(deviations[t + 1]), 0)]
        )
