"""The parts of a report, and its HTML."""

import base64
from dataclasses import dataclass, field
from pathlib import Path

from mapi.figures import Figure
from mapi.messages import Message


@dataclass
class Plate:
    figure: Figure
    caption: str

    @property
    def source(self) -> str:
        """As an image, a figure shares no ids with the others, and nothing in it can run."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.figure.svg.encode()).decode()


@dataclass
class Listing:
    headings: list[str]
    rows: list[list[str]]


@dataclass
class Section:
    heading: str
    plate: Plate | None = None
    listing: Listing | None = None
    facts: dict[str, str] = field(default_factory=dict)
    paragraphs: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)


@dataclass
class Report:
    title: str
    finding: str
    messages: list[Message]
    sections: list[Section]

    def to_html(self) -> str:
        # Runs without a report are spared the import.
        from jinja2 import StrictUndefined, Template

        source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        template = Template(source, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        return str(template.render(report=self))
