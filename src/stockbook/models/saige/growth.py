"""Individual von Bertalanffy growth (equations 4.3 to 4.11).

With γ = exp(−K), length at age a is γᵃ L₀ + (1 − γᵃ) L∞, where L₀ and L∞ are independent normal
variables with standard deviations σ and ρ. Its standard deviation is therefore the hypotenuse of
γᵃ σ and (1 − γᵃ) ρ, and the angle of that triangle gives its correlation with other ages.
"""

import math

from stockbook.compiled import kernel
from stockbook.models.saige.records import Growth, Inputs


@kernel
def grow(inputs: Inputs, growth: Growth) -> None:
    sexes, ages = growth.mean.shape
    for s in range(sexes):
        first, first_sd = inputs.growth[s, 0], inputs.growth[s, 1]
        last, final_sd, rate = inputs.growth[s, 2], inputs.growth[s, 3], inputs.growth[s, 4]
        whole = -math.expm1(-rate * (ages - 1))
        for a in range(ages):
            grown = -math.expm1(-rate * a)
            early, late = math.exp(-rate * a) * first_sd, grown * final_sd
            growth.mean[s, a] = first + (last - first) * grown / whole
            growth.sd[s, a] = math.hypot(early, late)
            growth.angle[s, a] = math.atan2(late, early)


@kernel
def grow_adjoint(inputs: Inputs, growth: Growth, d_growth: Growth, d_inputs: Inputs) -> None:
    sexes, ages = growth.mean.shape
    for s in range(sexes):
        first, first_sd = inputs.growth[s, 0], inputs.growth[s, 1]
        last, final_sd, rate = inputs.growth[s, 2], inputs.growth[s, 3], inputs.growth[s, 4]
        whole = -math.expm1(-rate * (ages - 1))
        for a in range(ages):
            grown, left = -math.expm1(-rate * a), math.exp(-rate * a)
            early, late, sd = left * first_sd, grown * final_sd, growth.sd[s, a]
            d_mean, d_sd, d_angle = d_growth.mean[s, a], d_growth.sd[s, a], d_growth.angle[s, a]
            d_early = d_sd * early / sd - d_angle * late / sd**2
            d_late = d_sd * late / sd + d_angle * early / sd**2
            d_grown = d_mean * (last - first) / whole + d_late * final_sd - d_early * first_sd
            d_whole = -d_mean * (last - first) * grown / whole**2
            d_inputs.growth[s, 0] += d_mean * (1 - grown / whole)
            d_inputs.growth[s, 1] += d_early * left
            d_inputs.growth[s, 2] += d_mean * grown / whole
            d_inputs.growth[s, 3] += d_late * grown
            d_inputs.growth[s, 4] += d_grown * a * left + d_whole * (ages - 1) * (1 - whole)
