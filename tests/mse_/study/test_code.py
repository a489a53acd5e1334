"""Edited code never gets a fit or a result that the old code made."""

import importlib
import subprocess
import sys

import mse

FAMILY = """
from operating_models.aspm import Aspm

class Mine(Aspm):
    def penalties(self, values, history):
        from my_library.equations import CENTRE
        return {"mine": (values["h"] - CENTRE) ** 2 * 1}
"""


def write_family(folder, name):
    (folder / f"{name}.py").write_text(FAMILY)
    (folder / "my_library").mkdir()
    (folder / "my_library" / "equations.py").write_text("CENTRE = 0.5")


def fit_key(reference, family):
    return (
        reference.with_changes(model=reference._record.document["model"] | {"family": family})
        ._record.models[0]
        .fit_key
    )


def test_each_study_has_its_own_neighbours_and_sees_them_edited(reference_file, tmp_path):
    def tac(folder):
        study = reference_file(folder, procedures={"p": {"rule": "rules.py:fixed"}})
        return mse.run(study, replicates=1, jobs=1).tac.max().item()

    for name, level in (("a", 100), ("b", 300)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "levels.py").write_text(f"TAC = {level}")
        (tmp_path / name / "rules.py").write_text(
            "import levels\ndef fixed(obs): return levels.TAC"
        )
    assert [tac(tmp_path / name) for name in "aba"] == [100, 300, 100]
    (tmp_path / "a" / "levels.py").write_text("TAC = 50")
    assert tac(tmp_path / "a") == 50


def test_a_fit_depends_on_what_a_family_file_imports(reference_file, reference, tmp_path):
    write_family(tmp_path, "family")
    study = reference_file(
        tmp_path, model=reference._record.document["model"] | {"family": "family.py:Mine"}
    )
    before = mse.load_study(study)._record.models[0].fit_key
    program = f"import mse; print(mse.load_study({str(study)!r})._record.models[0].fit_key)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == before
    (tmp_path / "my_library" / "equations.py").write_text("CENTRE = 0.75")
    assert mse.load_study(study)._record.models[0].fit_key != before


def test_a_fit_depends_on_a_class_as_imported_edited_and_reloaded(reference, tmp_path, monkeypatch):
    write_family(tmp_path, "imported_family")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("imported_family")
    keys = [fit_key(reference, module.Mine), fit_key(reference, module.Mine)]
    (tmp_path / "imported_family.py").write_text(FAMILY.replace("* 1}", "* 100}"))
    keys.append(fit_key(reference, module.Mine))
    keys.append(fit_key(reference, importlib.reload(module).Mine))
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3
