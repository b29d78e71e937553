"""The report: plan, execute, cache, assemble and render."""
