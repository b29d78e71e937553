"""What the results that models share are called in charts and tables."""

_TITLES = {
    "spawning_depletion": "Spawning biomass / unfished",
    "exploitable_depletion": "Exploitable biomass / unfished",
    "spawning_biomass": "Spawning biomass (t)",
    "exploitable_biomass": "Exploitable biomass (t)",
    "recruitment": "Recruitment (fish)",
    "harvest": "Harvest (t)",
    "harvest_rate": "Harvest rate (per year)",
    "msy_tonnes": "MSY (t a year)",
    "bmsy_ratio": "Biomass at MSY / unfished",
    "bmsy_per_recruit": "Biomass at MSY / unfished, per recruit",
    "msy_harvest_rate": "Harvest rate at MSY",
    "target_yield_tonnes": "Harvest at target (t a year)",
    "target_yield_per_recruit_tonnes": "Harvest at per-recruit target (t a year)",
    "target_harvest_rate": "Harvest rate at target",
    "spr_yield_tonnes": "Harvest at the spawning potential target (t a year)",
    "spr_harvest_rate": "Harvest rate at the spawning potential target",
    "spr_depletion": "Spawning biomass at the spawning potential target / unfished",
    "log_r0": "Log unfished recruitment",
    "natural_mortality": "Natural mortality (per year)",
    "vulnerability_50": "Size at 50% selection",
    "vulnerability_diff": "Size from 50% to 95% selection",
    "length_at_one": "Mean length at age 1 (cm)",
    "length_sd": "S.d. of length (cm)",
    "growth_increment": "Growth (cm a year)",
    "age_one_selectivity": "Share of age 1 selected",
    "intrinsic_growth_rate": "Intrinsic growth rate (per year)",
    "carrying_capacity": "Carrying capacity (t)",
}


def title(name: str) -> str:
    """A result's or parameter's name in words, with its unit where that is known."""
    words = name.replace("_", " ")
    return _TITLES.get(name, words[:1].upper() + words[1:])
