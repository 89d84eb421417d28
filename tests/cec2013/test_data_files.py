"""Reading and fetching, on made-up files in the official format."""

import shutil
import tarfile

import numpy as np
import pytest

from seadecc_asktell import cec2013
from seadecc_asktell.cec2013.suite import FORMS, Layout
from seadecc_asktell.errors import InputError, SeadeccError


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    root = tmp_path_factory.mktemp("package")
    folder = root / "cec2013lsgo" / "cdatafiles"
    folder.mkdir(parents=True)
    for n, form in FORMS.items():
        sizes = [25, 50, 100] if form.layout is Layout.PARTIAL else [25, 50, 25, 100] * 5
        parts = {
            "xopt": np.ones(905 if n == 13 else 1000),
            "p": [np.arange(form.dimension, 0, -1)],
            "s": sizes,
            "w": np.ones(len(sizes)),
        } | {f"R{size}": np.eye(size) for size in set(sizes)}
        for part, numbers in parts.items():
            np.savetxt(folder / f"F{n}-{part}.txt", numbers, fmt="%d", delimiter=",")
    return root


@pytest.fixture
def folder(package, tmp_path):
    return shutil.copytree(package / "cec2013lsgo" / "cdatafiles", tmp_path / "own")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEADECC_CEC2013_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_missing_data_names_the_command():
    with pytest.raises(InputError, match="seadecc cec2013 fetch"):
        cec2013.problem(4)


def test_a_folder_is_read_in_place(package, cache):
    problem = cec2013.problem(4, data_dir=package)
    assert problem(np.ones(1000)) == 0
    assert problem.groups[0] == list(range(975, 1000))
    assert not cache.exists()


@pytest.mark.parametrize("kind", ["folder", "gztar", "zip"])
def test_fetch_fills_the_cache_from_a_source(kind, package, tmp_path, cache):
    source = package if kind == "folder" else shutil.make_archive(tmp_path / "data", kind, package)
    assert cec2013.fetch(source) == cache
    assert len(list(cache.iterdir())) == 75
    assert cec2013.problem(14)(np.ones(905)) == 0


def test_a_complete_cache_is_not_downloaded_again(package, cache, monkeypatch):
    cec2013.fetch(package)
    monkeypatch.setattr("sys.executable", "no-such-python")
    assert cec2013.fetch() == cache


def test_a_failed_download_names_the_other_way(monkeypatch):
    monkeypatch.setattr("sys.executable", "no-such-python")
    with pytest.raises(SeadeccError, match=r"(?s)Could not download.*give its path"):
        cec2013.fetch()


def test_paths_in_an_archive_are_ignored(folder, tmp_path, cache):
    with tarfile.open(tmp_path / "data.tar", "w") as archive:
        for path in folder.iterdir():
            archive.add(path, f"../../{path.name}")
        archive.add(folder / "F1-xopt.txt", "../../other.txt")
    cec2013.fetch(tmp_path / "data.tar")
    assert len(list(cache.iterdir())) == 75
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "data.tar", "own"]


def test_a_bad_source_leaves_the_cache_as_it_was(package, folder, tmp_path, cache):
    cec2013.fetch(package)
    before = {path.name: path.read_bytes() for path in cache.iterdir()}
    archive = tmp_path / "cut.tar.gz"
    shutil.make_archive(tmp_path / "cut", "gztar", folder)
    archive.write_bytes(archive.read_bytes()[:2000])
    for source in (archive, tmp_path / "absent", folder / "F1-xopt.txt"):
        with pytest.raises(InputError, match="neither a folder nor"):
            cec2013.fetch(source)
    (folder / "F1-xopt.txt").write_text("2\n" * 1000)
    (folder / "F9-w.txt").unlink()
    with pytest.raises(InputError, match=r"F9-w\.txt"):
        cec2013.fetch(folder)
    assert {path.name: path.read_bytes() for path in cache.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("xopt", "1\n" * 999, "999 numbers instead of 1000"),
        ("xopt", "nan\n" * 1000, "not finite"),
        ("w", "<html>", "other than numbers"),
        ("p", "1," * 1000, "not a permutation"),
        ("s", "25\n50\n", "block sizes"),
    ],
    ids=["short", "nan", "text", "permutation", "sizes"],
)
def test_a_damaged_file_is_named(name, text, message, folder):
    (folder / f"F8-{name}.txt").write_text(text)
    with pytest.raises(InputError, match=f"F8-{name}.txt is damaged: .*{message}"):
        cec2013.problem(8, data_dir=folder)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding, folder):
    expected = cec2013.problem(8, data_dir=folder)(np.zeros(1000))
    path = folder / "F8-R25.txt"
    path.write_bytes(path.read_text().replace(",", ";").replace("\n", "\r\n\r\n").encode(encoding))
    assert cec2013.problem(8, data_dir=folder)(np.zeros(1000)) == expected
