"""Nothing is left of one use of a user's code in the next, and its identity follows its edits."""

import functools
import importlib
import os
import shutil
import subprocess
import sys
import warnings

import cloudpickle
import numpy as np
import pytest

import mse
from mse._base.plugins import BUILT_IN, find

HEAD = "from pathlib import Path\nHERE = Path(__file__).parent\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


def rule_in(folder, reference="rules.py:rule"):
    return find(reference, "mse.rules", folder)


def answers(plugin, calls=1, **values):
    with plugin.fresh(values) as rule:
        return [rule(None, **values) for _ in range(calls)]


COUNTERS = {
    "list": "S = []\ndef rule(obs):\n S.append(1)\n return len(S)",
    "global": "n = 0\ndef rule(obs):\n global n\n n += 1\n return n",
    "new global": "def rule(obs):\n g = globals()\n g['n'] = g.get('n', 0) + 1\n return n",
    "default": "def rule(obs, s={'a': []}):\n s['a'].append(1)\n return len(s['a'])",
    "keyword": "def rule(obs, *, s=set()):\n s.add(len(s))\n return len(s)",
    "attribute": "def rule(obs):\n rule.n = getattr(rule, 'n', 0) + 1\n return rule.n",
    "closure": "def make(n):\n def r(obs):\n  nonlocal n\n  n += 1\n  return n\n return r\n"
    "rule = make(0)",
    "class": "class C:\n n = 0\ndef rule(obs):\n C.n += 1\n return C.n",
    "instance": "class C:\n n = 0\n def __call__(s, obs):\n  s.n += 1\n  return s.n\nrule = C()",
    "slots": "class C:\n __slots__ = 'n',\nc = C()\n"
    "def rule(obs):\n c.n = getattr(c, 'n', 0) + 1\n return c.n",
    "cache": "import functools\n@functools.cache\ndef box(): return []\n"
    "def rule(obs):\n box().append(1)\n return len(box())",
    "partial": "import functools\ndef f(obs, s):\n s.append(1)\n return len(s)\n"
    "rule = functools.partial(f, s=[])",
    "wrapped": "import functools\ndef f(obs, s=[]):\n s.append(1)\n return len(s)\n"
    "rule = functools.singledispatch(f)\ndel f",
    "array": "import numpy as np\nA = (np.zeros(2),)\ndef rule(obs):\n A[0][1] += 1\n"
    " return A[0][1]",
    "table": "import pandas as pd\nT = pd.DataFrame({'a': [0]})\n"
    "def rule(obs):\n T.loc[len(T)] = 1\n return T.a.sum()",
    "count": "import itertools\nstep = itertools.count(1).__next__\ndef rule(obs): return step()",
    "generator": "G = (n for n in range(1, 99))\ndef rule(obs): return next(G)",
    "queue": "import queue\nQ = queue.Queue()\ndef rule(obs):\n Q.put(1)\n return Q.qsize()",
    "pydantic": "import pydantic\nclass M(pydantic.BaseModel):\n n: int = 0\nm = M()\n"
    "def rule(obs):\n m.n += 1\n return m.n",
}
ROUTES = {
    "itself": ("rules.py:rule", "rules.py", ""),
    "module": ("counting:rule", "counting.py", ""),
    "helper": ("rules.py:rule", "counting.py", "from counting import rule"),
    "late": ("rules.py:rule", "kit/a.py", "def rule(obs):\n from kit import a\n return a.rule(0)"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", COUNTERS)
def test_state_lasts_for_one_use(tmp_path, kind, route):
    reference, file, front = ROUTES[route]
    plugin = rule_in(write(tmp_path, {"rules.py": front} | {file: COUNTERS[kind]}), reference)
    assert [answers(plugin, 3) for _ in range(3)] == [[1, 2, 3]] * 3


def test_a_random_generator_starts_again(tmp_path):
    text = "import numpy as np\nR = np.random.default_rng(3)\ndef rule(obs, r=R): return r.random()"
    plugin = rule_in(write(tmp_path, {"rules.py": text}))
    assert [answers(plugin, 2) for _ in range(2)] == [list(np.random.default_rng(3).random(2))] * 2


def test_a_librarys_own_generator_is_not_made_to_repeat(tmp_path):
    text = "from random import random\ndef rule(obs): return random()"
    plugin = rule_in(write(tmp_path, {"rules.py": text}))
    assert answers(plugin) != answers(plugin)


def test_settings_in_a_helper_may_refer_to_a_later_class(tmp_path):
    text = "from pydantic import BaseModel as M\nclass A(M):\n b: 'B'\nclass B(M):\n n: int"
    write(tmp_path, {"f.py": "from kinds import A", "kinds.py": text})
    assert find("f.py:A", "mse.families", tmp_path).load()(b={"n": "3"}).b.n == 3


def test_a_late_helper_sees_this_uses_state_of_another(tmp_path):
    files = {
        "rules.py": "import a\ndef rule(obs, n):\n a.N = n\n import b\n return b.TWICE",
        "a.py": "N = 0",
        "b.py": "import a\nTWICE = 2 * a.N",
    }
    plugin = rule_in(write(tmp_path, files))
    assert [answers(plugin, n=n)[0] for n in (1, 2, 3)] == [2, 4, 6]


def inside(*lines):
    return HEAD + "def rule(obs, name='level'):\n " + "\n ".join(lines)


SOURCES = {
    "top": (HEAD + "from knobs import L\ndef rule(obs): return L", "knobs.py"),
    "inside": (inside("from knobs import L", "return L"), "knobs.py"),
    "package": (inside("import kit.deep", "return kit.deep.L"), "kit/knobs.py"),
    "by name": (
        inside("import importlib", "return importlib.import_module('knobs').L"),
        "knobs.py",
    ),
    "on a path": (
        HEAD + "import sys\nsys.path.append(str(HERE / 'lib'))\n"
        "def rule(obs):\n import knobs\n return knobs.L",
        "lib/knobs.py",
    ),
    "at import": (HEAD + "L = int((HERE / 'l.txt').read_text())\ndef rule(obs): return L", "l.txt"),
    "unnamed at import": (
        HEAD + "L = int((HERE / 'L.TXT'.lower()).read_text())\ndef rule(obs): return L",
        "l.txt",
    ),
    "open": (inside("with open(HERE / 'in' / 'l.dat') as f: return int(f.read())"), "in/l.dat"),
    "numpy": (inside("import numpy", "return numpy.loadtxt(f'{HERE}/{name}.csv')"), "level.csv"),
    "pandas": (
        inside("import pandas", "return int(pandas.read_csv(HERE / ('t%d.csv' % 7)).columns[0])"),
        "t7.csv",
    ),
    "suffix": (inside("return int(Path(__file__).with_suffix('.in').read_text())"), "rules.in"),
    "pattern": (inside("return int(next(HERE.glob('*.knob')).read_text())"), "any.knob"),
    "listing": (inside("return int(next((HERE / 'in').iterdir()).read_text())"), "in/any"),
    "settings": (
        inside("import json", "c = json.loads((HERE / 'c.json').read_text())")
        + "\n return int((HERE / c['file']).read_text())",
        "chosen.csv",
    ),
    "above": (inside("return int((HERE.parent / 'all' / 'l.csv').read_text())"), "../all/l.csv"),
}
FIXED = {"kit/deep.py": "from .knobs import L", "c.json": '{"file": "chosen.csv"}'}


@pytest.mark.filterwarnings("error::mse.StudyWarning")
@pytest.mark.parametrize("kind", SOURCES)
def test_answer_and_identity_follow_what_a_rule_uses_and_nothing_else(tmp_path, kind):
    text, file = SOURCES[kind]

    def made(place, level):
        content = f"L = {level}\n" if file.endswith(".py") else f"{level}\n"
        return write(tmp_path / place / "study", FIXED | {"rules.py": text, file: content})

    def seen(folder):
        plugin = rule_in(folder)
        return plugin.identity(), answers(plugin)[0], plugin.identity()

    north = made("north", 10)
    first, other = seen(north), seen(made("south", 20))
    assert (first[1], other[1]) == (10, 20)
    assert first[0] == first[2] != other[0]
    write(north, {"notes.md": "x", "study.toml": "y", "catch.csv": "1", "other.py": "z = 1"})
    write(north, {"results/results.nc": "", "results/level.csv": "5"})
    assert seen(north) == first
    moved = shutil.copytree(north.parent, tmp_path / "moved")
    for path in filter(os.path.isfile, moved.rglob("*")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert seen(moved / "study") == first
    assert seen(made("north", 20)) == other
    assert not {"knobs", "kit"} & sys.modules.keys()


def test_a_control_value_may_name_the_file(tmp_path):
    text = inside("return int((HERE / name).read_text())")
    plugin = rule_in(write(tmp_path, {"rules.py": text, "a.csv": "1", "b.csv": "1"}))
    before = [plugin.identity({"name": name}) for name in ("a.csv", "b.csv")]
    write(tmp_path, {"a.csv": "2"})
    assert plugin.identity({"name": "a.csv"}) != before[0]
    assert plugin.identity({"name": "b.csv"}) == before[1]


def test_logs_and_what_only_a_script_names_are_no_part_of_it(tmp_path):
    text = HEAD + (
        "LOG = HERE / 'log.txt'\ndef rule(obs):\n 'notes.md'\n"
        " with open(LOG, 'a') as log: log.write('x')\n return 1\n"
        "if __name__ == '__main__': print('study.toml')"
    )
    plugin = rule_in(write(tmp_path, {"rules.py": text}))
    before = plugin.identity()
    answers(plugin)
    assert rule_in(write(tmp_path, {"notes.md": "a", "study.toml": "b"})).identity() == before


def test_reading_a_file_that_the_code_does_not_name_is_warned_of(tmp_path):
    text = inside("return int((HERE / 'L.TXT'.lower()).read_text())")
    plugin = rule_in(write(tmp_path, {"rules.py": text, "l.txt": "4"}))
    with pytest.warns(mse.StudyWarning, match=r"reads l\.txt, which its code does not name"):
        assert answers(plugin) == [4]


def test_a_helper_hides_no_library_and_no_module_of_the_callers(tmp_path, monkeypatch):
    files = {"statistics.py": "1 / 0", "knobs.py": "L = 2", "theirs/knobs.py": "L = 9"}
    text = "import statistics, knobs\ndef rule(obs): return statistics.mean([knobs.L, 4])"
    write(tmp_path, files | {"rules.py": text})
    monkeypatch.syspath_prepend(tmp_path / "theirs")
    theirs, path = importlib.import_module("knobs"), list(sys.path)
    assert answers(rule_in(tmp_path)) == [3]
    assert (sys.modules.pop("knobs"), sys.path) == (theirs, path)


def test_upgrading_changes_what_a_fit_depends_on_but_no_identity(tmp_path, monkeypatch):
    text = "from procedures.index import index_slope as rule"
    plugins = [rule_in(write(tmp_path, {"rules.py": text})), rule_in(tmp_path, "index_slope")]
    before = [(plugin.identity(), plugin.digest()) for plugin in plugins]
    monkeypatch.setattr("mse._base.plugins.package_files", lambda name: [tmp_path / "rules.py"])
    for plugin, (identity, digest) in zip(plugins, before, strict=True):
        assert (plugin.identity() == identity, plugin.digest() == digest) == (True, False)
    assert before[0][0] != before[1][0] == BUILT_IN


def test_a_family_imports_late_and_keeps_nothing_from_another_study(tmp_path):
    text = "S = []\ndef family():\n from knobs import L\n S.append(L)\n return sum(S)"
    for name, level in (("a", 1), ("b", 2)):
        write(tmp_path / name, {"f.py": text, "knobs.py": f"L = {level}"})
    loaded = (find("f.py:family", "mse.families", tmp_path / name).load() for name in "aba")
    assert [family() for family in loaded] == [1, 2, 1]


ELSEWHERE = """
import pickle, sys
plugin, values = pickle.load(sys.stdin.buffer)
with plugin.fresh(values) as rule:
    print(rule(None, **values))
"""


def test_a_rule_travels_with_its_helpers_and_knows_its_own_choices(tmp_path):
    files = {
        "rules.py": "import enum\nclass Mode(enum.Enum):\n UP = 'up'\n"
        "def rule(obs, mode=Mode.UP):\n from kit.knobs import L\n return L * (mode is Mode.UP)",
        "kit/knobs.py": "L = 7",
    }
    plugin = rule_in(write(tmp_path / "study", files))
    sent = cloudpickle.dumps((plugin, {"mode": plugin.load().__defaults__[0]}))
    shutil.rmtree(tmp_path / "study")
    assert subprocess.check_output([sys.executable, "-c", ELSEWHERE], input=sent).strip() == b"7"


NOTEBOOK = """
import functools, numpy as np, pandas as pd, mse
GAIN, NAMES, TABLE, UNUSED = 2, {"a", "b", "c"}, pd.DataFrame({"x": [1.0]}), 0
def scale(x): return GAIN * x
def make(offset):
    return lambda obs, extra: scale(TABLE.x[0]) + offset[0] + extra + len(NAMES)
rule = mse.per_replicate(functools.partial(make(np.array([1])), extra=3))
"""


def from_notebook(text, folder, cell="<cell 1>"):
    exec(compile(text, cell, "exec"), scope := {"__name__": "__main__"})
    return find(scope["rule"], "mse.rules", folder)


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 2,", "= 3,"), ("GAIN * x", "GAIN + x"), ("[1.0]", "[1.5]"), ("[1]", "[2]"), ("=3", "=4")],
)
def test_an_object_is_known_by_its_code_and_what_it_refers_to(tmp_path, old, new):
    first = from_notebook(NOTEBOOK, tmp_path).identity()
    again = "\n\n" + NOTEBOOK.replace("}), 0", "}), 1").replace('"a", "b"', '"b", "a"')
    assert from_notebook(again, tmp_path, "<cell 9>").identity() == first
    assert from_notebook(NOTEBOOK.replace(old, new), tmp_path).identity() != first


def test_an_object_travels_with_its_module_as_it_is_here(tmp_path, monkeypatch):
    text = "import functools\nL = 1\n@functools.cache\ndef k(): return L\ndef rule(obs): return k()"
    monkeypatch.syspath_prepend(write(tmp_path, {"only_here.py": text}))
    module = importlib.import_module("only_here")
    module.L = 8
    sent = cloudpickle.dumps((find(module.rule, "mse.rules", tmp_path), {}))
    del sys.modules["only_here"]
    assert subprocess.check_output([sys.executable, "-c", ELSEWHERE], input=sent).strip() == b"8"


def test_an_objects_identity_is_the_same_in_another_process(tmp_path):
    program = f"{NOTEBOOK}from mse._base.plugins import find, Path\n"
    program += "print(find(rule, 'mse.rules', Path()).identity())"
    there = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert there.strip() == from_notebook(NOTEBOOK, tmp_path).identity()


def test_an_object_runs_as_itself_and_its_own_changes_are_no_edit(tmp_path):
    log, memo = [], {"gain": 1}

    def rule(obs, level):
        log.append(level)
        return memo.setdefault(level, level * memo["gain"])

    plugin = find(functools.partial(rule, level=5), "mse.rules", tmp_path)
    before = plugin.identity()
    with warnings.catch_warnings(action="error"):
        assert (answers(plugin, 2), log, plugin.identity()) == ([5, 5], [5, 5], before)
    memo["gain"] = 2
    assert plugin.identity() != before


def test_a_copy_made_here_leaves_the_users_classes_as_they_were(tmp_path):
    text = "GAIN = 1\nclass Rule:\n def __call__(self, obs): return GAIN\nrule = Rule()"
    exec(text, notebook := {"__name__": "__main__"})
    plugin = find(notebook["rule"], "mse.rules", tmp_path)
    assert answers(cloudpickle.loads(cloudpickle.dumps(plugin))) == [1]
    notebook["GAIN"] = 2
    assert answers(plugin) == [2]
