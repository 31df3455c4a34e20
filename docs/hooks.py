"""MkDocs hooks that bring the README, and the files that pages link to outside docs/, into the site.

The pages are written to be read in the repository. A link to a missing file is left for MkDocs to report.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[1]
OUTSIDE_LINK = re.compile(r"\]\(\.\./([^)#]+)")
SHOWN_AS_PAGES = (".py", ".yaml")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README as the home page, and a copy of each linked file."""
    readme = (ROOT / "README.md").read_text("utf-8")
    as_page = re.sub(r"\]\((?!\w+:|#)", "](../", readme).replace("](../docs/", "](")
    files.append(File.generated(config, "index.md", content=as_page))
    pages = files.documentation_pages()
    for name in sorted({name for page in pages for name in OUTSIDE_LINK.findall(page.content_string)}):
        if name != "README.md" and (ROOT / name).is_file():
            copy = File.generated(config, _uri(name), content=_content(name))
            copy.inclusion = InclusionLevel.NOT_IN_NAV
            files.append(copy)
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Point the links that leave docs/ at those copies."""
    return OUTSIDE_LINK.sub(lambda link: f"]({_uri(link[1])}", markdown)


def _uri(name: str) -> str:
    if name == "README.md":
        return "index.md"
    return f"files/{name}.md" if name.endswith(SHOWN_AS_PAGES) else f"files/{name}"


def _content(name: str) -> str | bytes:
    if name.endswith(SHOWN_AS_PAGES):
        return f"# `{name}`\n\n````\n{(ROOT / name).read_text('utf-8')}````\n"
    return (ROOT / name).read_bytes()
