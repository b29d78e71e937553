"""Finding a Stock Synthesis model's files, and reading them together."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from stockbook.arrays import Floats
from stockbook.errors import InputError, Problem
from stockbook.exchange.ss3.control_file import ControlFile, read_control
from stockbook.exchange.ss3.data_file import DataFile, read_data
from stockbook.exchange.ss3.forecast_file import Benchmarks, read_benchmarks
from stockbook.exchange.ss3.results import Results, quantities
from stockbook.exchange.ss3.tokens import RELEASES, Tokens
from stockbook.reading.text import read_text
from stockbook.words import briefly

_UPGRADE = (
    "Convert the model to 3.30 with Stock Synthesis's ss_trans, and import the files that it "
    "writes. (If it is in 3.30 form already, correct this mark.)"
)
# As in "V3.24U" and "_SS-V3.24S-safe;_07/24/2013".
_OLD_STAMP = re.compile(r"\W*_?(?:SS3?[-_ ]*)?V(3\.[012]\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Starter:
    """What the starter file says of the model. ``peeled`` counts retrospective years."""

    data_file: str
    control_file: str
    starts_from_par: bool = False
    priors_on_fixed: bool = False
    soft_bounds: bool = False
    last_phase: float = math.inf
    peeled: int = 0
    guessed: bool = False
    depletion_scale: float = math.nan  # takes the reported ratio to a share of unfished, if it can
    f_option: int = 0
    rebases: bool = True  # the stock–recruitment curve of reference points, on their own biology
    f_ages: tuple[int, ...] = ()


@dataclass(frozen=True)
class Model:
    """A Stock Synthesis model.

    ``weights`` holds the rows of wtatage.ss, if it is used and present: year, season, sex, growth
    pattern, birth season, fleet, then the ages.
    """

    starter: Starter
    data: DataFile
    control: ControlFile
    bootstrapped: bool
    results: Results
    weights: Floats | None = None
    benchmarks: Benchmarks | None = None


def _tokens(path: Path) -> Tokens:
    return Tokens(read_text(path, any_code_page=True)[0], path.name)


def read_starter(tokens: Tokens) -> Starter:
    """Read a starter file as far as the options that change a result."""
    what = "the starter's options"
    data, control = tokens.word("the data file's name"), tokens.word("the control file's name")
    from_par, _, report = tokens.vector(3, what)
    while report == 3 and tokens.number("the list of reports") != -999:
        pass
    all_priors, soft, _, last_phase = tokens.vector(12, what).tolist()[3:7]
    tokens.vector(tokens.count("the number of years with standard errors") + 1, what)
    peeled = max(-tokens.integer("the retrospective year"), 0)
    # A last phase of 0 makes a run that estimates nothing, and says nothing about the model.
    last_phase = last_phase if last_phase > 0 else math.inf
    starter = Starter(
        data, control, bool(from_par == 1), all_priors > 0, soft > 0, last_phase, peeled
    )
    with suppress(InputError):  # The rest says how results are reported.
        _, basis, fraction, _, option = tokens.vector(5, what).tolist()
        ages = tuple(tokens.integer(what) for _ in range(2 * (option in (4, 5))))
        scale = fraction if basis == 1 else math.nan
        starter = replace(starter, depletion_scale=scale, f_option=int(option), f_ages=ages)
        starter = replace(starter, rebases=tokens.vector(5, what)[4] != 1)
    return starter


def _guessed(files: dict[str, Path], folder: Path) -> Starter:
    """Without a starter file, the one data file and the one control file that the folder holds."""
    chosen = []
    for kind, pattern in (
        ("data", r"\.dat$|dat.*\.ss"),
        ("control", r"\.ctl$|(control|ctl).*\.ss"),
    ):
        names = [name for name in files if re.search(pattern, name) and not name.endswith(".sso")]
        names = [name for name in names if not name.endswith("_new")] or names
        if len(names) != 1:
            found = f"several {kind} files ({briefly(names)})" if names else f"no {kind} file"
            cause = f"The folder has no starter.ss, and {found}."
            raise InputError(Problem(cause, "Add the model's starter.ss.", str(folder)))
        chosen.append(files[names[0]].name)
    return Starter(chosen[0], chosen[1], guessed=True)


def _read_any_release(
    data_file: Tokens, control_file: Tokens, last_phase: float
) -> tuple[DataFile, ControlFile]:
    """Headers are often stale, so the layout is the newest in which both files read to the end."""
    errors: list[tuple[bool, InputError]] = []
    for release in RELEASES:
        data = None
        try:
            data = read_data(data_file.rewind(release))
            return data, read_control(control_file.rewind(release), data, last_phase)
        except InputError as error:
            errors.append((data is None, error))
    raise min(errors, key=lambda failure: failure[0])[1]


def _old_stamp(files: list[Tokens]) -> InputError | None:
    for file in files:
        if stamp := next(filter(None, map(_OLD_STAMP.match, file.heading)), None):
            cause = f"It is marked as a version {stamp[1]} file."
            return InputError(Problem(cause, _UPGRADE, file.file))
    return None


def _old_form(starter: Tokens | None, data: Tokens) -> InputError | None:
    """The signs of version 3.24 or earlier in files with no header."""
    if starter and starter.words[-1] == "999":
        cause = "It ends in 999, the mark of version 3.24, where a later file ends in 3.30."
        return InputError(Problem(cause, _UPGRADE, starter.file))
    if any(re.search(r"\w%\w", word) for word in data.words[:30]):
        cause = "Its fleets' names are joined by %, the mark of version 3.24."
        return InputError(Problem(cause, _UPGRADE, data.file))
    return None


def _files(folder: Path) -> dict[str, Path]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return {path.name.lower(): path for path in paths if path.is_file()}


def _results(folder: Path) -> Results:
    """Results are only shown beside ours, so a file that cannot be read stops nothing."""
    files, results = _files(folder) | _files(folder / "sso"), Results()
    for path in filter(None, map(files.get, ("ss_summary.sso", "report.sso"))):
        with suppress(InputError):
            if values := quantities(text := read_text(path, any_code_page=True)[0]):
                results = Results(
                    path.name, values, summary=text * ("summary" in path.name.lower())
                )
                break
    if forecast := files.get("forecast.ss") or files.get("forecast.ss_new"):
        with suppress(InputError):
            _, option, units = _tokens(forecast).vector(3, "the options for MSY")
            results = replace(results, msy_option=int(option), msy_units=int(units))
    return results


def _weights(tokens: Tokens) -> Floats:
    oldest = tokens.integer("the oldest age", 0)
    return tokens.listing(7 + oldest, "the weights at age")


def read_model(source: Path) -> Model:
    """Read the model in a folder, or the one that a starter file describes."""
    if not source.exists():
        remedy = "Name the folder that holds starter.ss."
        raise InputError(Problem("There is no such folder.", remedy, str(source)))
    folder = source if source.is_dir() else source.parent
    files = _files(folder)
    path = source if source.is_file() and "starter" in source.name.lower() else None
    path = path or files.get("starter.ss") or files.get("starter.ss_new")
    first = _tokens(path) if path else None
    starter = read_starter(first) if first else _guessed(files, folder)

    def named(name: str) -> Tokens:
        given = folder / PureWindowsPath(name).as_posix()
        if found := given if given.is_file() else files.get(given.name.lower()):
            return _tokens(found)
        cause = f"It names the file {name}, which is not in the folder."
        raise InputError(Problem(cause, "Add the file, or correct its name.", "starter.ss"))

    inputs = [named(starter.data_file), named(starter.control_file)]
    every, results = inputs + ([first] if first else []), _results(folder)
    try:
        data, control = _read_any_release(inputs[0], inputs[1], starter.last_phase)
    except InputError as error:
        raise _old_stamp(every) or _old_form(first, inputs[0]) or error from None
    # A model converted by hand may keep its old header, which then counts for nothing.
    modern = results.values or any("3.30" in text for file in every for text in file.comments)
    if not modern and (stamp := _old_stamp(inputs)):
        raise stamp
    weights = None
    if control.biology.empirical_weights:
        path = files.get("wtatage.ss") or files.get("wtatage.ss_new")
        weights = _weights(_tokens(path)) if path else None
    heading = re.compile(r"_bootstrap|_expected values", re.IGNORECASE)
    bootstrapped = any(map(heading.match, inputs[0].heading))
    benchmarks = None
    if forecast := files.get("forecast.ss") or files.get("forecast.ss_new"):
        with suppress(InputError):
            benchmarks = read_benchmarks(_tokens(forecast), data)
    return Model(starter, data, control, bootstrapped, results, weights, benchmarks)
