"""Biology: conversions, growth, maturity, ageing, natural mortality, per-recruit and eggs."""
