"""Finding a Stock Synthesis model's files, and reading them together."""

import math
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from stockbook.errors import InputError, Problem
from stockbook.stock.findings import listed
from stockbook.stock.ss3.control_file import ControlFile, read_control
from stockbook.stock.ss3.data_file import DataFile, read_data
from stockbook.stock.ss3.tokens import Tokens
from stockbook.stock.text import read_text

_UPGRADE = (
    "Convert it to 3.30 with Stock Synthesis's ss_trans, and import the files that it writes."
)


@dataclass(frozen=True)
class Starter:
    """What the starter file says of the model. ``peeled`` counts retrospective years."""

    data_file: str
    control_file: str
    starts_from_par: bool = False
    last_phase: float = math.inf
    peeled: int = 0
    guessed: bool = False


@dataclass(frozen=True)
class Model:
    """A Stock Synthesis model. ``results`` holds what its ss_summary.sso says, by label."""

    starter: Starter
    data: DataFile
    control: ControlFile
    bootstrapped: bool
    results: dict[str, float]


def _text(path: Path) -> str:
    text, _ = read_text(path, any_code_page=True)
    if version := re.match(r"\s*#\s*V(3\.[012]\d)", text):
        raise InputError(Problem(f"This is a version {version[1]} file.", _UPGRADE, path.name, 1))
    return text


def read_starter(tokens: Tokens) -> Starter:
    """Read a starter file as far as its retrospective year."""
    what = "the starter's options"
    data, control = tokens.word("the data file's name"), tokens.word("the control file's name")
    from_par, _, report = tokens.vector(3, what)
    while report == 3 and tokens.number("the list of reports") != -999:
        pass
    last_phase = tokens.vector(12, what)[6]
    tokens.vector(max(tokens.integer("the number of years with standard errors"), 0) + 1, what)
    peeled = -tokens.integer("the retrospective year", -1000, 1000)
    # A last phase of 0 makes a run that estimates nothing, and says nothing about the model.
    return Starter(
        data, control, from_par == 1, last_phase if last_phase > 0 else math.inf, max(peeled, 0)
    )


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
            found = f"several {kind} files ({listed(names)})" if names else f"no {kind} file"
            cause = f"The folder has no starter.ss, and {found}."
            raise InputError(Problem(cause, "Add the model's starter.ss.", str(folder)))
        chosen.append(files[names[0]].name)
    return Starter(chosen[0], chosen[1], guessed=True)


def _results(path: Path | None) -> dict[str, float]:
    text = read_text(path, any_code_page=True)[0] if path else ""
    pairs = re.findall(r"^(\S+) +(-?\d+\.?\d*(?:e[+-]?\d+)?)(?!\S)", text, re.MULTILINE)
    return {label: float(value) for label, value in pairs}


def read_model(source: Path) -> Model:
    """Read the model in a folder, or the one that a starter file describes."""
    if not source.exists():
        remedy = "Name the folder that holds starter.ss."
        raise InputError(Problem("There is no such folder.", remedy, str(source)))
    folder = source if source.is_dir() else source.parent
    files = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    path = source if source.is_file() and "starter" in source.name.lower() else None
    path = path or files.get("starter.ss") or files.get("starter.ss_new")
    starter = read_starter(Tokens(_text(path), path.name)) if path else _guessed(files, folder)

    def named(name: str) -> Path:
        given = folder / PureWindowsPath(name).as_posix()
        if found := given if given.is_file() else files.get(given.name.lower()):
            return found
        cause = f"It names the file {name}, which is not in the folder."
        raise InputError(Problem(cause, "Add the file, or correct its name.", "starter.ss"))

    data_path, control_path = named(starter.data_file), named(starter.control_file)
    text = _text(data_path)
    data = read_data(Tokens(text, data_path.name))
    control = read_control(Tokens(_text(control_path), control_path.name), data, starter.last_phase)
    head = re.match(r"(\s*#.*\n)*", text)
    bootstrapped = bool(
        head and re.search(r"#_bootstrap|#_expected values", head[0], re.IGNORECASE)
    )
    return Model(starter, data, control, bootstrapped, _results(files.get("ss_summary.sso")))
