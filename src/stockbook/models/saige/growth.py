"""Individual von Bertalanffy growth (equations 4.3 to 4.11).

With γ = exp(−K), length at age a is γᵃ L₀ + (1 − γᵃ) L∞, where L₀ and L∞ are independent normal
variables with standard deviations σ and ρ. Its standard deviation is therefore the hypotenuse of
γᵃ σ and (1 − γᵃ) ρ, and the angle of that triangle gives its correlation with other ages.
"""

import math

from stockbook.compiled import kernel
from stockbook.compiled.lanes import filled, lanes, total
from stockbook.models.saige.records import Layout, Stages


@kernel
def grow(layout: Layout, now: Stages) -> None:
    """Fill ``growth``, and the length of each cell."""
    inputs, growth, z = now.inputs, now.growth, layout.z
    sexes, ages = growth.mean.shape
    for s in range(sexes):
        first, first_sd = inputs.growth[s, 0], inputs.growth[s, 1]
        last, final_sd, rate = inputs.growth[s, 2], inputs.growth[s, 3], inputs.growth[s, 4]
        whole = -math.expm1(-rate * (ages - 1))
        for a in range(ages):
            grown = -math.expm1(-rate * a)
            early, late = math.exp(-rate * a) * first_sd, grown * final_sd
            growth.mean[s, a] = mean = first + (last - first) * grown / whole
            growth.sd[s, a] = sd = math.hypot(early, late)
            growth.angle[s, a] = math.atan2(late, early)
            for i in lanes(len(z)):
                now.gear.length[(s * ages + a) * len(z) + i] = mean + sd * z[i]


@kernel
def grow_adjoint(layout: Layout, now: Stages, d: Stages) -> None:
    inputs, growth, z, d_inputs = now.inputs, now.growth, layout.z, d.inputs
    sexes, ages = growth.mean.shape
    for s in range(sexes):
        first, first_sd = inputs.growth[s, 0], inputs.growth[s, 1]
        last, final_sd, rate = inputs.growth[s, 2], inputs.growth[s, 3], inputs.growth[s, 4]
        whole = -math.expm1(-rate * (ages - 1))
        for a in range(ages):
            grown, left = -math.expm1(-rate * a), math.exp(-rate * a)
            early, late, sd = left * first_sd, grown * final_sd, growth.sd[s, a]
            by_mean, by_sd = filled(0.0), filled(0.0)
            for i in lanes(len(z)):
                d_length = d.gear.length[(s * ages + a) * len(z) + i]
                by_mean += d_length
                by_sd += d_length * z[i]
            d_mean, d_sd = d.growth.mean[s, a] + total(by_mean), d.growth.sd[s, a] + total(by_sd)
            d_angle = d.growth.angle[s, a]
            d_early = d_sd * early / sd - d_angle * late / (sd * sd)
            d_late = d_sd * late / sd + d_angle * early / (sd * sd)
            d_grown = d_mean * (last - first) / whole + d_late * final_sd - d_early * first_sd
            d_whole = -d_mean * (last - first) * grown / (whole * whole)
            d_inputs.growth[s, 0] += d_mean * (1 - grown / whole)
            d_inputs.growth[s, 1] += d_early * left
            d_inputs.growth[s, 2] += d_mean * grown / whole
            d_inputs.growth[s, 3] += d_late * grown
            d_inputs.growth[s, 4] += d_grown * a * left + d_whole * (ages - 1) * (1 - whole)
