import pickle
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from study_files import evaluate, write_study

from seadecc_asktell import Optimizer, Real, cec2013
from seadecc_asktell.cli.main import main
from seadecc_asktell.errors import InputError, SimulatorError
from seadecc_asktell.simulators.simulator import Reading
from seadecc_asktell.study import load_study
from seadecc_asktell.study.variable import Variable

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "study-file.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
GAUGE = "Day,Flow,Uncertainty\n01/03/2024,1.5,0.1\n02/03/2024,,0.1\n13/03/2024,1.2,0.1\n"


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_examples_in_the_manual_load(tmp_path, example):
    sections = {
        section.partition("]")[0]: section for section in re.split(r"(?m)^(?=\[)", EXAMPLES[0] + example)
    }
    (tmp_path / "variables.csv").write_text("name,lower,upper\na,0,1\n")
    (tmp_path / "gauge.csv").write_text(GAUGE)
    (tmp_path / "study.toml").write_text("".join(sections.values()))
    study = load_study(tmp_path / "study.toml")
    with study.open_optimizer() as optimizer:
        assert optimizer.budget == 2000
    assert study.options["method_options"] == tomllib.loads(example).get("method_options", {})
    assert (tmp_path / "run.db").exists()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["outputs.md", "clusters.md", "schedules.md"])
def test_the_examples_of_the_other_pages_load(tmp_path, page):
    (tmp_path / "templatedir").mkdir()
    (tmp_path / "jobs.csv").write_text(blocks("schedules.md", "csv")[0])
    examples = blocks(page, "toml")
    for example in examples:
        given = tomllib.loads(example)
        if "[study]" not in example:
            example += "\n[study]\n" + "".join(
                f'objective = "{name}"\n' for name in [*given.get("outputs", ())][:1]
            )
        example += "\n[variables]\ncount = 2\nlower = 0\nupper = 1\n" * ("variables" not in given)
        (tmp_path / "study.toml").write_text(example.replace("[study]", "[study]\nbudget = 7"))
        with load_study(tmp_path / "study.toml").open_optimizer(in_memory=True) as optimizer:
            assert optimizer.ask(1)
    assert examples


def follow_recipe(folder, title):
    """The optimizer, after a run of the study under that heading."""
    section = (DOCS / "recipes.md").read_text(encoding="utf-8").partition(f"\n## {title}\n")[2]
    study = re.search(r"```toml\n(.*?)```", section, re.DOTALL)[1]
    (folder / "model.py").write_text("\n".join(blocks("recipes.md", "python")))
    (folder / "gauge.csv").write_text(blocks("recipes.md", "csv")[0])
    (folder / "study.toml").write_text(study.replace("[study]", "[study]\nseed = 1"))
    assert main(["run", str(folder / "study.toml")]) == 0
    with Optimizer.resume(folder / "study.db") as optimizer:
        assert optimizer.done and not optimizer.failed
    return optimizer


@pytest.mark.parametrize("title", ["Design under limits", "A random simulator", "A schedule"])
def test_a_recipe_improves_on_its_start(tmp_path, title):
    optimizer = follow_recipe(tmp_path, title)
    assert optimizer.best.value < 0.8 * optimizer.history()[0]["value"]


def test_the_recipe_for_a_calibration_gives_parameters_and_errors(tmp_path, capsys):
    assert follow_recipe(tmp_path, "Calibration").best.x == pytest.approx([4, 0.5], rel=0.02)
    assert "±" in capsys.readouterr().out


def test_the_recipe_for_a_trade_off_gives_a_front(tmp_path):
    mass, sag = np.array([design.values for design in follow_recipe(tmp_path, "A trade-off").front]).T
    assert len(mass) > 10 and mass[0] < mass[-1] / 2 and sag[-1] < sag[0] / 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    text = '[Study] # größer\r\nBudget = "1e3"\r\ntime-limit = "1.5 h"\r\n'
    text += '[VARIABLES]\r\n"é" = {Lower=0, UPPER=1}'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    study = load_study(tmp_path / "s.toml")
    assert (study.budget, study.time_limit, study.variables) == (1000, 5400, [Variable("é", Real(0, 1))])


def test_every_kind_of_variable_and_setting_reaches_the_optimizer(tmp_path):
    variables = """
        names = ["a", "n", "c", "d"]
        lower = [0, 0.5, 1, 0]
        upper = [4, 9.5, 1, 9]
        start = [1, 2, 1, 7.5]
        type = ["real", "Integer", "real", "fixed"]
    """
    settings = 'budget = 9\nmaximize = true\ntarget = 5\ngroups = [["a", 1]]\ncheckpoint = "new/run.db"'
    with load_study(write_study(tmp_path, "", variables, settings)).open_optimizer() as optimizer:
        first, second = optimizer.ask(1) + optimizer.ask(1)
        assert first.x.tolist() == [1, 2, 1, 7.5]
        assert second.x[1].is_integer() and second.x[2:].tolist() == [1, 7.5]
        assert optimizer.groups == [[0, 1], [2], [3]]
        optimizer.tell(first.id, 4)
        assert not optimizer.done
        optimizer.tell(second.id, 6)
        assert optimizer.done and optimizer.best.value == 6


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"study": "budgte = 5"}, "unknown key 'budgte'. Did you mean 'budget'"),
        ({"study": "budget = 5\nmaximise = true"}, "Did you mean 'maximize'"),
        ({"study": "budget = 5\ntimeout = 3"}, r"belongs under \[simulator\]"),
        ({"study": "budget = 5\n[simulater]"}, "Did you mean 'simulator'"),
        ({"study": ""}, "no budget"),
        ({"study": "budget = true"}, "budget is 'True'"),
        ({"study": "budget = 2.5"}, "whole number"),
        ({"study": "budget = 2,000"}, "line 3.*no commas"),
        ({"study": "budget = 5\nmaximize = True"}, "Write true or false"),
        ({"study": "budget = 5\nmethod = paper"}, "Put text in quotes"),
        ({"study": "budget = 5\nmethod = “paper”"}, "straight quotes"),
        ({"study": 'budget = 5\nmethod = "papr"'}, "Did you mean 'paper'"),
        ({"study": 'budget = 5\ntime_limit = "soon"'}, "Give seconds"),
        ({"study": 'budget = 5\ngroups = [["a", "nn"]]'}, "Did you mean 'n'"),
        ({"study": 'budget = 5\ncheckpoint = "."'}, "Give a file"),
        ({"variables": ""}, "is missing"),
        ({"variables": "count = 1000000000\nlower = 0\nupper = 1"}, "to 100000"),
        ({"variables": "count = 2\nlower = [0]\nupper = 1"}, "lower has 1 entries for 2"),
        ({"variables": "count = 2\nlower = 0\nupper = inf"}, "finite"),
        ({"variables": 'names = ["a", "a"]\nlower = 0\nupper = 1'}, "two variables named 'a'"),
        ({"variables": "a = { lower = 2, upper = 1 }"}, "a has lower = 2 above"),
        ({"variables": "a = { lower = 0, uper = 1 }"}, r"variables.a\].*Did you mean 'upper'"),
        ({"variables": "a = { lower = 0, upper = 1, start = 2 }"}, "start = 2"),
        ({"variables": 'a = { lower = 0.2, upper = 0.8, type = "integer" }'}, "whole bounds"),
        ({"variables": 'a = { lower = 0, upper = 1, type = "fixed" }'}, "Give it as start"),
        ({"simulator": 'command = "a"\npython = "m:f"'}, "both command and python"),
        ({"simulator": "timeout = 5"}, "does not say what to run"),
        ({"simulator": 'python = "m:f"\ncase = "c"'}, "does not go with python"),
        ({"simulator": 'python = "model"'}, "module:function"),
        ({"simulator": 'command = "a > b"'}, "needs a shell"),
        ({"simulator": 'command = ["a", "{parms}"]'}, "Did you mean {params}"),
        ({"simulator": 'command = "a"\ncase = "."'}, "copied into itself"),
        ({"simulator": 'command = "a"\nobjective = { file = "../log", after = "f" }'}, "own folder"),
        ({"simulator": 'command = "a"\nobjective = { pattern = "(" }'}, "regular expression"),
        ({"simulator": 'constraints = [{ name = "g", atleast = 1 }]'}, "Did you mean 'at_least'"),
        ({"variables": "a = { lower = 0, upper = 1, log = true }"}, "a: .*above 0"),
        ({"variables": 'a = { values = ["x", "y"], start = "z" }'}, "start = 'z'"),
        ({"variables": "a = { values = [1, 2], lower = 0, upper = 3 }"}, "takes no bounds"),
        ({"variables": "a = { values = [true, false] }"}, "list of numbers or of texts"),
        ({"study": 'budget = 5\nobjective = "mas"', "outputs": "mass = {}"}, "Did you mean 'mass'"),
        ({"study": 'budget = 5\nlimits = ["strss <= 1"]', "outputs": "stress = {}"}, "Did you mean 'stress'"),
        ({"study": 'budget = 5\nrules = ["aa <= n"]'}, "Did you mean 'a'"),
        ({"study": 'budget = 5\nobjective = "__import__(1)"'}, "objective"),
        ({"outputs": "b = {}\nc = {}"}, "has no objective"),
        ({"outputs": "a = {}"}, "is a variable"),
        ({"outputs": 'b = "B ="'}, "Give a table"),
        ({"outputs": "b = { at_most = 1 }"}, "limits = "),
        ({"outputs": 'b = { colum = "h" }'}, "Did you mean 'column'"),
        ({"outputs": 'b = { column = "h", rows = 5 }'}, "mean_of_last = 5"),
        ({"outputs": 'b = { key = "h", after = "h" }'}, "both after and key"),
        ({"outputs": 'b = { after = "h" }', "simulator": 'python = "m:f"'}, "which returns b"),
        ({"simulator": 'command = "a"\nobjective = "b"'}, r"belongs under \[study\]"),
        ({"simulator": 'command = "a"\nretries = -1'}, "from 0 to 100"),
        ({"simulator": 'command = "a"\nenv = { G = "{slots}" }'}, "Did you mean {slot}"),
        ({"simulator": "cec2013 = 4\ninstance = 1\ndimension = 50"}, "takes 50"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        load_study(write_study(tmp_path, **parts))


def test_a_python_function_is_found_beside_the_study_by_another_process(tmp_path):
    (tmp_path / "model.py").write_text("def cost(x):\n    return x.sum(), [x[1]]\n")
    keys = 'python = "model:cost"\nconstraints = [{ name = "n", at_least = 5 }]'
    code = (
        "import pickle, sys, numpy; study = pickle.load(sys.stdin.buffer);"
        "print(study.simulator().evaluate(0, numpy.array([0.25, 3])))"
    )
    study = pickle.dumps(load_study(write_study(tmp_path, keys)))
    printed = subprocess.check_output([sys.executable, "-c", code], input=study)
    assert printed.decode().strip() == str(Reading(3.25, (2.0,), {"n": 3.0}))


def test_a_python_function_that_hangs_or_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "sleepy_model.py").write_text("import time\ndef cost(x):\n    time.sleep(300)\n")
    with pytest.raises(SimulatorError, match="timeout"):
        evaluate(write_study(tmp_path, 'python = "sleepy_model:cost"\ntimeout = 0.05'))
    with pytest.raises(InputError, match="no function 'cots'"):
        evaluate(write_study(tmp_path, 'python = "sleepy_model:cots"'))
    with pytest.raises(InputError, match="No module named 'no_such_model'"):
        evaluate(write_study(tmp_path, 'python = "no_such_model:cost"'))


def test_a_study_is_run_from_python_with_formulas_rules_and_a_function_of_names(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "named_model.py").write_text(
        "def run(a, k, m):\n    return {'cost': (a - 3) ** 2 + len(m), 'k2': k * k}\n"
        "def keep(x):\n    return x[0] - 2\n"
    )
    variables = """
        a = { lower = 0, upper = 4, step = 0.25 }
        k = { lower = 1, upper = 1e4, log = true, start = 5 }
        m = { values = ["steel", "ti"] }
    """
    goal = 'budget = 40\nstall = 39\nobjective = "cost"\nlimits = "k2 <= 900"\n'
    goal += 'rules = ["k >= 2", "named_model:keep"]'
    study = load_study(write_study(tmp_path, 'python = "named_model:run"', variables, goal))
    with study.open_optimizer() as optimizer:
        while not optimizer.done:
            for trial in optimizer.ask(4):
                assert trial.params["a"] <= 2 <= trial.params["k"] and trial.params["a"] % 0.25 == 0
                optimizer.tell(trial.id, study.evaluate(trial.params).outputs)
        assert optimizer.best.value == 3 and optimizer.best.outputs["k2"] <= 900


def test_a_cec2013_function_brings_its_variables(tmp_path):
    path = write_study(tmp_path, "cec2013 = 4\ninstance = 7\ndimension = 60", variables="")
    assert load_study(path).variables[59] == Variable("x59", Real(-100, 100))
    assert evaluate(path, np.ones(60)).value == cec2013.problem(4, instance=7, dimension=60)(np.ones(60))


def test_the_fingerprint_follows_the_simulator_and_not_the_folder(tmp_path):
    def fingerprint(folder, keys, **parts):
        return load_study(write_study(tmp_path / folder, keys, **parts)).fingerprint

    keys = 'command = "{study_dir}/sim"\n'
    original = fingerprint("one", keys)
    shutil.move(tmp_path / "one", tmp_path / "two")
    assert fingerprint("two", keys + "timeout = 9", study="budget = 7") == original
    assert fingerprint("two", keys + "constraints = 1") != original
    assert fingerprint("two", keys, variables="count = 2\nlower = 0\nupper = 1") != original
