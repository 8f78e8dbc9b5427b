"""An MkDocs hook. Pages link to files outside docs/, so the site gets each as a page of its own."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
LINK_OUT = re.compile(r"\]\(\.\./([^)#]+)\)")


def listing(path: Path) -> str:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return "\n".join(
        f"# {file.relative_to(ROOT)}\n\n````\n{file.read_text()}````\n"
        for file in files
        if file.is_file() and not {"__pycache__", "build"} & set(file.relative_to(path).parts)
    )


def on_files(files: Files, config: Any) -> None:
    pages = files.documentation_pages()
    for target in {found for page in pages for found in LINK_OUT.findall(page.content_string)}:
        # A link to nothing is left for MkDocs to report.
        if (ROOT / target).exists():
            page = File.generated(config, f"source/{target}.md", content=listing(ROOT / target))
            page.inclusion = InclusionLevel.NOT_IN_NAV
            files.append(page)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return LINK_OUT.sub(r"](source/\1.md)", markdown)
