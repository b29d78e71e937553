import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from support.ss3_files import FILES, write_model

from stockbook.errors import InputError
from stockbook.exchange.ss3.model_files import read_model
from stockbook.exchange.ss3.writing import import_ss3
from stockbook.stock import load_stock

GAPS = [" ", "\t", "\n", "\r\n", "  \n\n", " # 12 -9999 note\n", "#_999 côté\n"]
MODEL_FILES = st.sampled_from(["model.dat", "model.ctl"])


@given(
    st.randoms(use_true_random=True), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
)
def test_only_the_order_of_values_matters(random, encoding):
    with tempfile.TemporaryDirectory() as name:
        folder = write_model(Path(name))
        plain = repr(read_model(folder))
        for file in FILES:
            words = (folder / file).read_text().split()
            text = "".join(word + random.choice(GAPS) for word in words)
            (folder / file).write_bytes(text.encode(encoding))
        assert repr(read_model(folder)) == plain


@settings(max_examples=150)
@given(MODEL_FILES, st.randoms(use_true_random=True))
def test_a_file_cut_short_or_with_a_value_lost_is_refused(file, random):
    with tempfile.TemporaryDirectory() as name:
        folder = write_model(Path(name))
        words = (folder / file).read_text().split()
        # The switch before a data file's 999 is optional, so a loss among the last zeros is none.
        place = random.randrange(len(words) - 22)
        kept = words[:place] + words[place + 1 :] * random.choice([0, 1])
        (folder / file).write_text("\n".join(kept))
        try:
            read_model(folder)
        except InputError as error:
            assert error.problems[0].file in FILES
        else:
            raise AssertionError(f"Value {place} of {file} was lost unnoticed")


@settings(max_examples=30)
@given(MODEL_FILES, st.randoms(use_true_random=True))
def test_any_wrong_value_gives_a_sound_stock_or_an_input_error(file, random):
    with tempfile.TemporaryDirectory() as name:
        folder, target = write_model(Path(name) / "ss3"), Path(name) / "stock"
        words = (folder / file).read_text().split()
        words[random.randrange(len(words))] = random.choice(["0", "-1", "2", "1e9", "-999", "x"])
        (folder / file).write_text(" ".join(words))
        try:
            import_ss3(folder, target)
        except InputError:
            assert [path.name for path in Path(name).iterdir()] == ["ss3"]
        else:
            assert load_stock(target).tables["harvest"]["tonnes"].sum() > 0
