"""``stockbook fit``."""

import json
from typing import Annotated, Any

import typer


def command(
    stock: Annotated[str, typer.Argument(help="A name under data/, or a folder's path.")],
    scenario: Annotated[str | None, typer.Option(help="A scenario of stock.toml.")] = None,
    model: Annotated[str | None, typer.Option(help="A model other than the stock's own.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Fit a stock's model, with no notebooks. Fails if the fit does not converge."""
    from stockbook.advice.published import compared_summary
    from stockbook.inference import fit
    from stockbook.inputs.tables import with_model_inputs
    from stockbook.models import build_model
    from stockbook.stock import load_stock

    loaded = with_model_inputs(load_stock(stock, scenario))
    for note in loaded.notes:
        typer.echo(f"Note: {note}", err=True)
    result = fit(build_model(loaded, model))
    summary = {"stock": loaded.key, "scenario": scenario, "simulated": loaded.simulated}
    summary |= compared_summary(result, loaded.settings)
    print(json.dumps(summary, indent=1) if as_json else _described(summary))
    if not result.converged:
        typer.echo("The fit has not converged. Do not use its numbers.", err=True)
        raise typer.Exit(1)


def _described(summary: dict[str, Any]) -> str:
    def number(value: float | None) -> str:
        return f"{'' if value is None else format(value, '.5g'):>12}"

    heading = [summary["stock"], summary["scenario"] and f"scenario {summary['scenario']}"]
    heading += [f"{summary['model']} model", summary["simulated"] and "SIMULATED DATA"]
    heading += ["converged" if summary["converged"] else "NOT CONVERGED"]
    heading += [summary["undetermined"] and "SIZE UNDETERMINED"]
    lines = [", ".join(part for part in heading if part)]
    lines += [f"Warning: {warning}" for warning in summary["warnings"]]
    lines += [f"{name:40}{number(summary[name])}" for name in ("objective", "max_gradient")]
    idle = {
        name
        for name, value in summary["parameters"].items()
        if name.startswith("age_multiplier") and value == 1 and name not in summary["on_bounds"]
    }
    for block in ("components", "parameters", "derived"):
        with_errors = block != "components"
        lines += ["", f"{block.upper():40}{'value':>12}{'s.e.' if with_errors else '':>12}"]
        for name, value in summary[block].items():
            if name in idle:
                continue
            error = summary["standard_errors"].get(name) if with_errors else None
            remark = "  on a bound" if name in summary["on_bounds"] else ""
            lines.append(f"{name:40}{number(value)}{number(error)}{remark}")
        if idle and block == "parameters":
            lines.append("Age multipliers that are not listed are 1.")
    return "\n".join(line.rstrip() for line in lines)
