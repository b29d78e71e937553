"""A finished assessment, kept under a stock's assessments/ in open formats. Nothing in it runs."""

import hashlib
import json
import re
import shutil
import tomllib
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from stockbook import __version__
from stockbook.errors import InputError, Problem
from stockbook.files import file_digest, is_stray
from stockbook.inference import Fit
from stockbook.inference.sampling.posterior import Posterior
from stockbook.inputs.fingerprints import MARK
from stockbook.models import build_model
from stockbook.reading.options import TableSetting
from stockbook.stock import Settings, Stock
from stockbook.stock.sections import catch_rates, monitoring_tables, quota, reconstruction
from stockbook.stock.settings_file import validated

FOLDER, INDEX, FORMAT_VERSION = "assessments", "assessment.json", 1

_RAW = {t.name for s in (reconstruction, catch_rates, quota, monitoring_tables) for t in s.TABLES}
# Settings that describe raw records, or that need them or other files.
_NOT_KEPT = {
    *("reconstruction", "logbooks", "catch_rates", "clubs", "monitoring", "quota", "survival"),
    *("length_weights", "vessel_speeds", "scenarios", "scenario_grid", "ensemble"),
}
_NAME = re.compile(r"\w([\w .-]{0,78}\w)?")
_RESTORE = "Restore the folder from a copy, or move it out of assessments/."


@dataclass(frozen=True, eq=False)
class Archive:
    """``about`` is its assessment.json, and ``stock`` holds its settings and its model's inputs.

    ``series`` has quantity, year, estimate, se, lower and upper from the best fit, and any
    posterior_median, posterior_lower and posterior_upper.
    """

    name: str
    about: dict[str, Any]
    stock: Stock
    series: pd.DataFrame

    @property
    def last_year(self) -> int:
        return self.about["last_year"]

    @property
    def estimates(self) -> dict[str, float]:
        return _known(self.about["summary"]["parameters"])

    @property
    def results(self) -> dict[str, float]:
        """The best fit's derived quantities; none if it left the stock's size undetermined."""
        summary = self.about["summary"]
        return {} if summary["undetermined"] else _known(summary["derived"])

    @property
    def label(self) -> str:
        """Its name, with all that must be said wherever its numbers appear."""
        summary = self.about["summary"]
        flags = {
            "simulated": self.stock.simulated,
            "draft": self.about["effort"] == "quick",
            "not converged": not summary["converged"],
            "size undetermined": summary["undetermined"],
            "chains not mixed": summary.get("mcmc", {}).get("mixed") is False,
        }
        said = ", ".join(flag for flag, holds in flags.items() if holds)
        return f"{self.name} ({said})" if said else self.name


def _known(values: Mapping[str, float | None]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if value is not None}


def model_inputs_alone(inputs: Stock) -> Stock:
    """A stock whose harvest and indices are made, without its raw records or their settings."""
    tables = {name: table for name, table in inputs.tables.items() if name not in _RAW}
    entries = {}
    for name in tables:
        entry = inputs.settings.tables[name]
        source = (entry.source or "").partition(MARK)[0].strip()
        entries[name] = TableSetting(origin=entry.origin, source=source or None)
    kept = {key: getattr(inputs.settings, key) for key in inputs.settings.model_fields_set}
    kept = {key: value for key, value in kept.items() if key not in _NOT_KEPT}
    kept["tables"] = entries
    settings = Settings.model_construct(**kept)
    return replace(inputs, settings=settings, tables=tables, folder=None, notes=())


def new_folder(stock: Stock, name: str) -> Path:
    """Where an archive of this name would go. Raises InputError if it cannot."""
    assert stock.folder is not None
    if not _NAME.fullmatch(name):
        remedy = "Use letters, digits, spaces, points and hyphens, as in 2024 or 2024-final."
        raise InputError(Problem(f"{name!r} cannot name an assessment.", remedy))
    taken = {path.name.casefold() for path in (stock.folder / FOLDER).glob("*")}
    if name.casefold() in taken:
        cause = "It exists already, and an archive is never overwritten."
        raise InputError(Problem(cause, "Choose another name.", f"{FOLDER}/{name}"))
    return stock.folder / FOLDER / name


def write_archive(
    target: Path,
    inputs: Stock,
    fit: Fit,
    effort: str,
    summary: Mapping[str, Any],
    posteriors: Mapping[str, Posterior],
) -> Archive:
    """Write the folder whole, or not at all. Each of ``posteriors`` gets a file of its name."""
    stock, draft = model_inputs_alone(inputs), target.with_name(f".{uuid.uuid4().hex}")
    series = fit.trajectories
    if "draws" in posteriors:
        limits = posteriors["draws"].trajectories.set_index(["quantity", "year"])
        series = series.join(limits.add_prefix("posterior_"), on=["quantity", "year"])
    frames = {f"inputs/{name}": table for name, table in stock.tables.items()} | {
        "parameters": fit.parameters.reset_index(),
        "results": fit.derived.reset_index(),
        "series": series,
    }
    try:
        (draft / "inputs").mkdir(parents=True)
        settings = stock.settings.model_dump(exclude_unset=True, exclude_none=True)
        (draft / "settings.toml").write_bytes(tomli_w.dumps(_text_keys(settings)).encode())
        for name, frame in frames.items():
            frame.to_csv(draft / f"{name}.csv", index=False, lineterminator="\n")
        for name, posterior in posteriors.items():
            _write_draws(draft / f"{name}.nc", posterior, stock.simulated)
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        about = {
            "format_version": FORMAT_VERSION,
            "stock": stock.key,
            "saved": datetime.now(UTC).isoformat(),
            "stockbook": __version__,
            "effort": effort,
            "simulated": stock.simulated,
            "last_year": fit.model.years[-1],
            "summary": summary,
            "inputs": {
                name: {"types": table.dtypes.astype(str).to_dict(), "marks": table.attrs}
                for name, table in stock.tables.items()
            },
            "files": {path.relative_to(draft).as_posix(): _digest(path) for path in files},
        }
        (draft / INDEX).write_bytes(json.dumps(about, indent=1, allow_nan=False).encode())
        archive = read_archive(draft)
        _require_same_model(archive, fit)
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return replace(archive, name=target.name)


def _require_same_model(archive: Archive, fit: Fit) -> None:
    again, first = build_model(archive.stock).derived(fit.values), fit.model.derived(fit.values)
    if not np.allclose(
        [again.get(name, np.nan) for name in first], [*first.values()], equal_nan=True
    ):
        cause = (
            "The model gives other results without its raw records, which an archive leaves out."
        )
        raise InputError(Problem(cause, "Have it read only a model's tables, such as harvest."))


def _text_keys(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _text_keys(member) for key, member in value.items()}
    return [*map(_text_keys, value)] if isinstance(value, list | tuple) else value


def _write_draws(path: Path, posterior: Posterior, simulated: bool) -> None:
    """NetCDF, with the groups that ArviZ reads. A pool is one chain, with each draw's member."""
    import xarray as xr

    draws = posterior.draws.rename(columns=lambda name: name.replace("/", "_"))
    stats = {"diverging": posterior.divergent}
    pool = "member" in draws.index.names
    stats |= {"member": draws.index.get_level_values(0).to_numpy(str)} if pool else {}
    shape = (1 if pool else posterior.chains, len(draws) // (1 if pool else posterior.chains))
    places = {"chain": range(shape[0]), "draw": range(shape[1])}
    about = {
        "sampler": posterior.sampler,
        "mixed": int(posterior.mixed),
        "simulated": int(simulated),
    }
    groups = {"posterior": {name: draws[name].to_numpy() for name in draws}, "sample_stats": stats}
    for group, columns in groups.items():
        arrays = {name: (tuple(places), values.reshape(shape)) for name, values in columns.items()}
        mode: Any = "a" if path.exists() else "w"
        xr.Dataset(arrays, places, about).to_netcdf(path, mode, group=group, engine="h5netcdf")


def _digest(path: Path) -> str | None:
    """A hash that Git's changes to the line ends of a text file do not alter."""
    if path.suffix == ".nc" or not path.is_file():
        return file_digest(path)
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:32]


def read_archive(folder: Path) -> Archive:
    """Raises InputError for an archive that is damaged, or newer than this release knows."""

    def refusal(file: str, cause: str, remedy: str = _RESTORE) -> InputError:
        return InputError(Problem(cause, remedy, f"{FOLDER}/{folder.name}/{file}"))

    try:
        about = json.loads((folder / INDEX).read_bytes())
        if about["format_version"] > FORMAT_VERSION:
            cause = f"It is in format {about['format_version']}, from a newer Stockbook."
            raise refusal(INDEX, cause, "Upgrade Stockbook.")
        needed = ["settings.toml", "series.csv", *(f"inputs/{t}.csv" for t in about["inputs"])]
        for file in {*about["files"], *needed}:
            inside = re.fullmatch(r"(inputs/)?\w+\.\w+", file)
            if not inside or _digest(folder / file) != about["files"][file]:
                raise refusal(file, "It is missing, or has changed since it was archived.")
        settings = validated(tomllib.loads((folder / "settings.toml").read_text("utf-8")))
        tables = {
            t: _table(folder / f"inputs/{t}.csv", **how) for t, how in about["inputs"].items()
        }
        stock = Stock(about["stock"], settings, tables)
        archive = Archive(folder.name, about, stock, pd.read_csv(folder / "series.csv"))
        # Whatever a report will ask of it is asked here, where a failure can be explained.
        _ = archive.label, archive.results, archive.estimates, about["saved"] + ""
        _ = archive.last_year + 0
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        what = "It is missing" if isinstance(error, FileNotFoundError) else "It is damaged"
        raise refusal(INDEX, f"{what}, so the archive cannot be read.") from error
    return archive


def _table(path: Path, types: dict[str, str], marks: dict[str, Any]) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""]).astype(types)
    table.attrs = marks
    return table.set_axis(table.index + 2)


def archive_folders(stock: Stock) -> list[Path]:
    paths = sorted((stock.folder / FOLDER).glob("*")) if stock.folder else []
    return [path for path in paths if path.is_dir() and not is_stray(path)]


def read_archives(stock: Stock) -> list[Archive]:
    """A stock's archives, by their last year of data and then by when they were saved."""
    archives = map(read_archive, archive_folders(stock))
    return sorted(archives, key=lambda archive: (archive.last_year, archive.about["saved"]))


def archive_problems(stock: Stock) -> list[Problem]:
    """What is wrong with each archive that cannot be read."""
    problems = list[Problem]()
    for folder in archive_folders(stock):
        try:
            read_archive(folder)
        except InputError as error:
            problems += error.problems
    return problems
