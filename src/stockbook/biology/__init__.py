"""Biology: conversions, growth, maturity, ageing, mortality, per-recruit analysis and eggs."""
