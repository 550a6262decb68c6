"""A program written against a release keeps working. Add to the pinned list; never change or cut a line."""

import re

from support.public_surface import public_names, surface
from support.services import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def test_functions_classes_commands_and_settings_are_those_released():
    assert list(surface()) == (REPOSITORY / "tests/public-surface.txt").read_text().splitlines()


def test_every_public_name_is_listed_in_the_docs():
    page = (REPOSITORY / "docs/api.md").read_text()
    assert [name for name, _ in public_names() if f"`{name.partition('.')[2]}`" not in page] == []


def test_the_docs_import_only_public_names():
    imported = {
        f"{module}.{name.strip()}"
        for page in PAGES
        for module, names in re.findall(r"from coldspace\.([\w.]+) import ([\w, ]+)", page.read_text())
        for name in names.split(",")
    }
    assert imported
    assert imported - dict(public_names()).keys() == set()


def test_the_docs_link_to_pages_and_figures_that_exist():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
