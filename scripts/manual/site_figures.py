"""A hook for MkDocs that brings figures/ into the site.

The pages link to ../figures, so that they can be read in the repository. MkDocs takes only what
is inside docs/, so the figures are added as if they were there, and the links go up one level less.
"""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]


def on_files(files, config):
    for path in sorted((ROOT / "figures").iterdir()):
        files.append(File.generated(config, f"figures/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("../figures/", "figures/")
