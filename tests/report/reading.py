"""Reading a report back, as its readers' programs do."""

import subprocess
from html.parser import HTMLParser

from tests.support import program


def poppler(tool, *arguments):
    command = [program(tool, "poppler-utils"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.pieces, self.attributes = [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.cdata_elem != "style":
            self.pieces.append(data)


def text_of(path):
    """All the text of a report, with single spaces between its words."""
    if path.suffix == ".pdf":
        text = poppler("pdftotext", "-raw", "-enc", "UTF-8", path, "-")
    else:
        text = " ".join(Page(path.read_text(encoding="utf-8")).pieces)
    return " ".join(text.split())


def chromium(path, *arguments):
    command = [
        program("chromium"),
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"),
        *("--no-first-run", "--no-pdf-header-footer", f"--user-data-dir={path.parent / 'profile'}"),
        *arguments,
        path.as_uri(),
    ]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def pages_of(path):
    text = poppler("pdftotext", "-raw", "-enc", "UTF-8", path, "-")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def signed_part(path):
    """Everything before the appendix."""
    signed, appendix, _ = text_of(path).partition("Appendix Data and integrity")
    assert appendix
    return signed
