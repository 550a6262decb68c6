"""The shape of the repository."""

import ast
import subprocess
import sys
import tomllib
from importlib.util import resolve_name

import pytest

from support.services import REPOSITORY

MAY_IMPORT = {
    "kernels": {"kernels"},
    "catalog": {"catalog"},
    "tasks": {"tasks", "kernels", "catalog"},
    "flows": {"flows", "tasks", "catalog"},
    "cli": {"cli", "flows", "tasks", "kernels", "catalog"},
}
MUST_NOT_IMPORT = {
    "kernels": {"prefect", "dask", "distributed", "fsspec"},
    "catalog": {"prefect", "dask", "distributed"},
    "tasks": {"prefect"},
}


def imports(folder):
    for file in (REPOSITORY / folder).rglob("*.py*"):
        if file.suffix in (".py", ".pyi"):
            package = ".".join(["coldspace", *file.parent.relative_to(REPOSITORY).parts])
            for node in ast.walk(ast.parse(file.read_text())):
                if isinstance(node, ast.Import):
                    yield from ((file, alias.name.split(".")) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    yield file, resolve_name("." * node.level + (node.module or ""), package).split(".")


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_each_folder_imports_only_what_it_may(folder):
    found = list(imports(folder))
    assert found
    assert [
        (file, name) for file, name in found if name[0] == "coldspace" and name[1] not in MAY_IMPORT[folder]
    ] == []
    assert [(file, name) for file, name in found if name[0] in MUST_NOT_IMPORT.get(folder, ())] == []


def test_every_package_is_installed():
    listed = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {file.parent for top in MAY_IMPORT for file in (REPOSITORY / top).rglob("*.py")}
    assert sorted(listed) == sorted(
        ".".join(["coldspace", *folder.relative_to(REPOSITORY).parts]) for folder in folders
    )


def modules_after(*commands):
    script = (
        "import contextlib, sys; from coldspace.cli.app import main\n"
        f"for command in {[list(map(str, command)) for command in commands]}:\n"
        "    try: main(command)\n"
        "    except SystemExit as stop: assert not stop.code, command\n"
        "print(*sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    return set(output.splitlines()[-1].split())


def test_help_imports_no_heavy_library():
    assert modules_after(["--help"], ["run", "--help"]).isdisjoint({"numpy", "pandas", "fsspec", "prefect"})


def test_commands_that_run_no_flow_import_neither_prefect_nor_dask(mission):
    modules = modules_after(
        ["inspect", mission.files],
        ["status", "--archive", mission.archive],
        ["verify", "--archive", mission.archive],
    )
    assert "coldspace.tasks.verification" in modules
    assert modules.isdisjoint({"prefect", "dask", "distributed"})


def test_export_imports_neither_prefect_nor_the_cluster(mission, tmp_path):
    """xarray itself imports `dask.array` wherever that is installed."""
    modules = modules_after(
        ["export", "--archive", mission.archive, "--sensor", "noaa19-amsua", "-o", tmp_path / "orbits.csv"]
    )
    assert "coldspace.tasks.exporting" in modules
    assert modules.isdisjoint({"prefect", "distributed"})
